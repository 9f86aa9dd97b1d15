"""Many ordinary markets in one compiled call, with no Python between the kernels.

A market is ordinary if it is hedged continuously, its decisions are free, and the first level
meets its tolerance. The steps and the kernels are those of `NewsvendorSolver`, which takes all
other markets, so the rows are the same to the last bit.
"""
