"""A user's payoff. Its bytecode is in the ids of ../format-1-own-payoff, so never edit it."""

import math

import hedgeray
from hedgeray import InputError


def sold(demand, capacity):
    return min(demand, capacity)


class Rental(hedgeray.Payoff):
    price_slope: float
    cost: float
    price: float = 41000.0
    rent: float = hedgeray.parameter("Rent for a unit of capacity.", "money", 2000.0, above=0)

    def __post_init__(self):
        if self.price <= self.cost:
            raise InputError("The price must be above the cost.")

    def decisions(self):
        return {"capacity": (0, math.inf)}

    def value(self, q, sizes):
        demand = sizes[0] - self.price_slope * self.price
        return (self.price - self.cost) * sold(demand, q.capacity) - self.rent * q.capacity

    def gradient(self, q, sizes):
        demand = sizes[0] - self.price_slope * self.price
        return self.price - self.cost if demand < q.capacity else 0.0
