# The paper's fuel-efficient car, calibrated to monthly sales in dollars.
intercept: 151887.67
asset_slope: 157.41
price_slope: 6.59
cost: 20467.10
salvage: 0
noise: 8619.46
