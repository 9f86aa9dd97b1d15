# Efficient frontiers, from 90% of the maximum profit to all of it.
axes:
  car: sport,compact
  asset.x0: 40,70,100
  target.ratio: linspace(0.9,1,21)
