"""A user's demand rate. Its bytecode is in the ids of ../format-1-own-rate, so never edit it."""

USUAL_PRICE = 70


def saturating(x, intercept, asset_slope, power=0.5):
    return intercept + asset_slope * USUAL_PRICE * (1 + ((x / USUAL_PRICE) ** power - 1) / power)
