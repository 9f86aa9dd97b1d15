# The paper's demand rate, intercept + asset_slope * x, to set beside one of your own.
_target_: null
