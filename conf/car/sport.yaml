# The paper's fuel-inefficient car, calibrated to monthly sales in dollars.
intercept: 111155.66
asset_slope: -185.42
price_slope: 2.02
cost: 34543.91
salvage: 0
noise: 11577.37
