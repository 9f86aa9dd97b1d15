# The hedge of the paper's six cells, traded daily on simulated paths.
study: backtest
axes:
  car: sport,compact
  asset.x0: 40,70,100
