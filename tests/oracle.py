"""Slow, plain implementations of the model that share no code with the package."""

import numpy as np
from scipy import integrate, optimize, special, stats
from scipy.stats import norm, qmc


def paper_exponent(asset, left, y):
    """f₀ + f₁Y + f₂Y² exactly as the paper prints them; η²τ for a GBM."""
    if asset.model == "gbm":
        return (asset.mu / asset.sigma) ** 2 * left + 0 * y
    kappa, alpha, sigma = asset.kappa, asset.alpha, asset.sigma
    cos, sin = np.cos(kappa * left), np.sin(kappa * left)
    f0 = -alpha - (kappa / 2 + sigma**2 / 4) * left - np.log(cos - sin) / 2
    f0 += (alpha + (alpha**2 * kappa / sigma**2 + sigma**2 / (2 * kappa)) * sin) / (cos - sin)
    f1 = (-1 + cos - (2 * kappa * alpha / sigma**2 + 1) * sin) / (cos - sin)
    return f0 + f1 * y + kappa / sigma**2 * sin / (cos - sin) * y**2


def transition(asset, y, time, neutral=False):
    """The mean and standard deviation of the log price after some time."""
    if neutral or asset.model == "gbm":
        drift = (0 if neutral else asset.mu) - asset.sigma**2 / 2
        return y + drift * time, asset.sigma * np.sqrt(time)
    decay = np.exp(-asset.kappa * time)
    spread = asset.sigma * np.sqrt((1 - decay**2) / (2 * asset.kappa))
    return asset.alpha + (y - asset.alpha) * decay, spread


def both_below(h, k, correlation):
    """Φ₂, from Owen's T."""
    root = np.sqrt(1 - correlation**2)
    wedges = special.owens_t(h, (k - correlation * h) / (h * root))
    wedges += special.owens_t(k, (h - correlation * k) / (k * root))
    return (norm.cdf(h) + norm.cdf(k)) / 2 - wedges - (h * k < 0) / 2


def _leg(asset, y, length, normals, neutral):
    """The log price at a leg's end and the integral of the price, on principal components."""
    steps = normals.shape[1]
    values, vectors = np.linalg.eigh(np.minimum.outer(*2 * [np.arange(1, steps + 1)]))
    shocks = np.diff(normals @ (vectors * np.sqrt(values))[:, ::-1].T, axis=1, prepend=0)
    total = np.exp(y) / 2
    for shock in shocks.T:
        mean, spread = transition(asset, y, length / steps, neutral)
        y = mean + spread * shock
        total = total + np.exp(y)
    return y, (total - np.exp(y) / 2) * length / steps


class Oracle:
    """A market's curves, by brute force on fine time steps."""

    def __init__(self, market, points=2**14, steps=48):
        self.car, self.asset, self.horizon = market.car, market.asset, market.horizon
        self.scale = self.car.noise * np.sqrt(self.horizon)
        start = np.log(self.asset.x0)
        normals = norm.ppf(qmc.Sobol(3 * steps, seed=1).random(points))
        self.normals = [normals[:, leg::3] for leg in range(3)]
        self.sizes = {
            neutral: self._size(_leg(self.asset, start, self.horizon, self.normals[0], neutral)[1])
            for neutral in (False, True)
        }

    @property
    def sharpe(self):
        return np.sqrt(np.expm1(paper_exponent(self.asset, self.horizon, np.log(self.asset.x0))))

    def _size(self, integral):
        return self.car.intercept + self.car.asset_slope * integral / self.horizon

    def moments(self, vpq, neutral):
        """The mean and variance of (R − A_T)⁺."""
        z = (vpq - self.sizes[neutral]) / self.scale
        first = self.scale * np.mean(z * norm.cdf(z) + norm.pdf(z))
        second = self.scale**2 * np.mean((1 + z * z) * norm.cdf(z) + z * norm.pdf(z))
        return first, second - first**2

    def payoff(self, price, vpq, neutral):
        """The mean and standard deviation of H."""
        shortfall, variance = self.moments(vpq, neutral)
        net = price - self.car.salvage
        sold = (price - self.car.cost) * (vpq - self.car.price_slope * price)
        return sold - net * shortfall, net * np.sqrt(variance)

    def hurting_factor(self, price, vpq):
        car, net = self.car, price - self.car.salvage
        neutral_price = ((vpq - self.moments(vpq, True)[0]) / car.price_slope + car.cost) / 2
        ratio, above = (
            (neutral_price - car.salvage) / net,
            norm.sf(vpq, self.sizes[True], self.scale),
        )
        return car.cost - car.salvage - net * above.mean() / (ratio + np.sqrt(ratio**2 - 1))

    def exposure(self, vpq, hedged):
        """ψ(R), or χ(R)."""
        total = 0
        for node, weight in zip(*special.roots_sh_legendre(8), strict=True):
            left, start = self.horizon * node**2, np.log(self.asset.x0)
            y, shared = _leg(self.asset, start, self.horizon - left, self.normals[0], False)
            one = _leg(self.asset, y, left, self.normals[1], hedged)[1]
            two = _leg(self.asset, y, left, self.normals[2], True)[1]
            h, k = ((vpq - self._size(shared + rest)) / self.scale for rest in (one, two))
            w = np.exp(-paper_exponent(self.asset, left, y)) if hedged else 1
            total += 2 * node * weight * self.horizon * np.mean(w * both_below(h, k, 1 - node**2))
        return total


class NoExposure:
    """Closed forms for a car that ignores the asset, where A_T is normal."""

    def __init__(self, market):
        self.car, self.asset, self.horizon = market.car, market.asset, market.horizon
        self.scale = self.car.noise * np.sqrt(self.horizon)
        self.excess = np.expm1(paper_exponent(self.asset, self.horizon, np.log(self.asset.x0)))

    def moments(self, vpq):
        z = (vpq - self.car.intercept) / self.scale
        first = self.scale * (z * norm.cdf(z) + norm.pdf(z))
        return first, self.scale**2 * ((1 + z * z) * norm.cdf(z) + z * norm.pdf(z)) - first**2

    def mean(self, price, vpq):
        sold = (price - self.car.cost) * (vpq - self.car.price_slope * price)
        return sold - (price - self.car.salvage) * self.moments(vpq)[0]

    def best_price(self, vpq):
        return ((vpq - self.moments(vpq)[0]) / self.car.price_slope + self.car.cost) / 2

    def newsvendor(self):
        def condition(vpq):
            price = self.best_price(vpq)
            ratio = (price - self.car.cost) / (price - self.car.salvage)
            return stats.norm(self.car.intercept, self.scale).cdf(vpq) - ratio

        centre = self.car.intercept
        vpq = optimize.brentq(condition, centre - 2 * self.scale, centre + 5 * self.scale)
        return self.best_price(vpq), vpq

    def psi(self, vpq, hedged=True):
        z = (vpq - self.car.intercept) / self.scale
        nodes, weights = special.roots_hermitenorm(24)

        def integrand(u):
            left = self.horizon * u * u
            mean, spread = transition(self.asset, np.log(self.asset.x0), self.horizon - left)
            w = weights @ np.exp(-paper_exponent(self.asset, left, mean + spread * nodes))
            both = special.ndtr(z) - 2 * special.owens_t(z, np.sqrt(u * u / (2 - u * u)))
            return 2 * u * self.horizon * both * (w / weights.sum() if hedged else 1)

        return integrate.fixed_quad(np.vectorize(integrand), 0, 1, n=24)[0]

    def least_variance(self, m, vpq):
        """min over P of B(m, P, R), and the price."""
        exposure = self.car.noise**2 * self.psi(vpq)

        def variance(price):
            gap = m - self.mean(price, vpq)
            return gap**2 / self.excess + exposure * (price - self.car.salvage) ** 2

        bounds = self.car.cost, self.best_price(vpq)
        found = optimize.minimize_scalar(variance, bounds=bounds, options={"xatol": 1e-9})
        return found.fun, found.x
