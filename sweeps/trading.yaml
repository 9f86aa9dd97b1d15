# The hedged risk against the number of trades, where the price reverts slowly and quickly.
axes:
  asset.kappa: 0.5356,6,9,12
  trades: null,1,2,3,5,10,21,42,84
asset:
  x0: 66
target:
  m: 70000000
