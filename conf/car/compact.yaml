# The paper's fuel-efficient car, calibrated to monthly sales in dollars.
intercept: 151887.67
asset_slope: 157.41
price_slope: 6.59
cost: 20467.10
salvage: 0
noise: 8619.46
period: null  # set it to rescale the first three to the horizon
# Fitted to monthly sales, while WTI lay within its daily range of 2010-2019.
fitted_period: 0.08333333333333333
fitted_low: 26.19
fitted_high: 113.39
