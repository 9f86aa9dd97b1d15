# Where the hurting factor changes sign: the alpha at which it is 0, for each asset price.
study: boundary
boundary:
  along: asset.alpha
  low: 2
  high: 6
axes:
  car: sport,compact
  asset.kappa: 1,2,4
  asset.x0: linspace(30,110,9)
