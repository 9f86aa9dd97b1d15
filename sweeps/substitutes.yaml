# The paper's first general example: prices and quantities for two cars that compete.
defaults:
  - payoff: substitutes
axes:
  asset.x0: 40,70,100
