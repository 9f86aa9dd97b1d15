# The paper's fuel-inefficient car, calibrated to monthly sales in dollars.
intercept: 111155.66
asset_slope: -185.42
price_slope: 2.02
cost: 34543.91
salvage: 0
noise: 11577.37
period: null  # set it to rescale the first three to the horizon
# Fitted to monthly sales, while WTI lay within its daily range of 2010-2019.
fitted_period: 0.08333333333333333
fitted_low: 26.19
fitted_high: 113.39
