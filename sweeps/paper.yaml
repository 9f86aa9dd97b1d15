# The six cells of the paper's main table.
axes:
  car: sport,compact
  asset.x0: 40,70,100
