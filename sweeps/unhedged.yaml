# The paper's price-only and VPQ-only frontiers without hedging, from no profit to the most.
study: unhedged
axes:
  car: sport,compact
  asset.x0: 40,70,100
  target.ratio: linspace(0,1,51)
