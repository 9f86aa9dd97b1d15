# The paper's procedure, at a tolerance that it can reach.
engine: nested
rtol: 2.0e-2
seed: 0
mann_whitney: 0
