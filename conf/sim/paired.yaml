# The fast estimator.
engine: paired
rtol: 1.0e-3
seed: 0
mann_whitney: 0
