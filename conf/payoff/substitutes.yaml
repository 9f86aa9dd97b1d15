# Two fuel-efficient cars that are substitutes: the paper's compact, and a dearer hybrid.
# The paper gives no numbers: the hybrid, the cross effects and the correlation are our choice.
# Compact's intercept is lowered by about what the hybrid's price adds to its demand.
_target_: hedgeray.Substitutes
intercept: [141000, 118000]
asset_slope: [157.41, 180]
noise: [8619.46, 7500]
correlation: 0.3
price_slope:
  - [6.59, -0.4]
  - [-0.4, 4.6]
cost: [20467.10, 25000]
salvage: [0, 0]
period: null  # set it to rescale the intercepts and the slopes to the horizon
# As for the paper's cars: monthly sales, while WTI lay within its daily range of 2010-2019.
fitted_period: 0.08333333333333333
fitted_low: 26.19
fitted_high: 113.39
