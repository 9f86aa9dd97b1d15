# About 10,000 cells over the car, the oil price, its trend and the target.
axes:
  car: sport,compact
  asset.x0: linspace(30,110,9)
  asset.alpha: linspace(3.9,4.5,7)
  asset.kappa: linspace(0.25,2,8)
  target.ratio: linspace(0.8,1,11)
