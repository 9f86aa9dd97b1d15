# The mean return that maximises m - risk_aversion * variance.
risk_aversion: 1.0e-8
