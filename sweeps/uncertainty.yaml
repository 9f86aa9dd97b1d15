# How sure the hedge is: each draw from the fit's error solved, and the fit's plan traded on it.
study: uncertainty
axes:
  target.ratio: linspace(0.9,1,5)
backtest:
  paths: 10000
