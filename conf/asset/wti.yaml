# West Texas Intermediate crude, as the paper fits it to daily prices of 2010-2019.
model: eou
x0: 70
alpha: 4.1847
kappa: 0.5356
sigma: 0.3327
# The error of that fit, for `hedgeray run uncertainty`. It is what `hedgeray calibrate asset` finds
# in the EIA's prices of those years, with the paper's estimates in place of its own.
fit:
  estimates: {alpha: 4.1847, kappa: 0.5356, sigma: 0.3327}
  drift_se: 0.105452
  log_sigma_se: 0.0234879
  years: 9.96825
  steps: 2512
  level: 4.23405
  drift: -0.0288598
  kappa: 0.542844
  kappa_se: 0.328016
