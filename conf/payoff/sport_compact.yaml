# The paper's two cars as substitutes. A trend that helps one hurts the other.
# The cross effects and the correlation are our choice, and the intercepts make room for them.
_target_: hedgeray.Substitutes
intercept: [108900, 147800]
asset_slope: [-185.42, 157.41]
noise: [11577.37, 8619.46]
correlation: 0.3
price_slope:
  - [2.02, -0.1]
  - [-0.1, 6.59]
cost: [34543.91, 20467.10]
salvage: [0, 0]
period: null  # set it to rescale the intercepts and the slopes to the horizon
# As for the paper's cars: monthly sales, while WTI lay within its daily range of 2010-2019.
fitted_period: 0.08333333333333333
fitted_low: 26.19
fitted_high: 113.39
