# A million frontier cells: 20,000 markets with 50 targets each.
axes:
  car: sport,compact
  asset.x0: linspace(30,110,25)
  asset.alpha: linspace(3.9,4.5,20)
  asset.kappa: linspace(0.1,2,20)
  target.ratio: linspace(0.8,1,50)
