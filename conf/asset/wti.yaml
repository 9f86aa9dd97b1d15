# West Texas Intermediate crude, as the paper fits it to daily prices of 2010-2019.
model: eou
x0: 70
alpha: 4.1847
kappa: 0.5356
sigma: 0.3327
