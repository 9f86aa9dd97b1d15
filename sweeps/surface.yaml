# B(m, P, R) in a window around each cell's hedged optimum.
study: surface
axes:
  car: sport,compact
  asset.x0: 40,70,100
  surface.vpq_offset: linspace(-1,1,41)
  surface.price_offset: linspace(-1,1,41)
