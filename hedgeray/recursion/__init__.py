"""The best hedge with N trades, by a backward recursion on a grid.

It is the discrete-time mean-variance hedge of Schweizer (1995), and of Černý and Kallsen (2009).
The state is the log price, and the room z: the VPQ less the market size so far. With r the asset's
return until the next trade, a prime for that date, and real-world expectations,

    a = E[L′r] / E[L′r²]           L = E[L′(1 − ar)²]
    g = E[L′V′r] / E[L′r²]         V = E[L′(1 − ar)V′] / L
    W = E[W′] − g² E[L′r²]         e = W − LV²

from L = 1, V = z⁺ and e = 0 at T. At time 0, S² = 1/L − 1, and the curves V(R) and e(R) stand where
continuous trading has L(R) and σ̃²ψ(R).
"""
