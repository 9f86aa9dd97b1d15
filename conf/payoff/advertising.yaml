# A make-to-order firm that sets a price and an advertising level, for the car's market.
# The paper gives no numbers: these two, and the form of the lift, are our choice.
_target_: hedgeray.Advertising
lift: 0.01
advertising_cost: 1.0e+6
