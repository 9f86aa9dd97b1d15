# The paper's second general example: a price and an advertising level.
defaults:
  - payoff: advertising
axes:
  car: sport,compact
  asset.x0: 40,70,100
