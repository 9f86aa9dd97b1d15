# A geometric Brownian motion with WTI's volatility. The drift is our choice.
model: gbm
x0: 70
mu: 0.05
sigma: 0.3327
