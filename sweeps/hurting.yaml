# The paper's illustration of Theorem 3: kappa and sigma ten times larger, and alpha as the axis.
# The paper does not print its demand parameters or its alphas, so those here are our choice.
asset:
  kappa: 5.356
  sigma: 3.327

cases:
  # Twice as sensitive to oil, with the same A + B * x0. A higher alpha hurts more.
  - car: sport
    car.intercept: 116718.26
    car.asset_slope: -370.84
    asset.x0: 30
    asset.alpha: linspace(3.4,4.3,19)
  # As calibrated, since twice as sensitive it makes no profit. A lower alpha hurts more.
  - car: compact
    asset.x0: 250
    asset.alpha: linspace(2.5,3.4,19)
