"""Slow, plain answers that share no code with the package, and seeded inputs."""

import numpy as np
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.special import logsumexp


def clouds(m=7, n=9, dimension=2, seed=0):
    """Two clouds and their uneven weights of mass 1."""
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(m, dimension)), random.normal(size=(n, dimension)) + 0.5
    a, b = random.uniform(0.5, 1.5, m), random.uniform(0.5, 1.5, n)
    return x, y, a / a.sum(), b / b.sum()


def squared(x, y):
    return cdist(x, y, "sqeuclidean")


def cells(shape):
    return np.indices(shape, dtype=float).reshape(len(shape), -1).T


def summing(m, n):
    """The matrix that takes a flat plan to its row sums and then its column sums."""
    return np.vstack([np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))])


def optimum(cost, a, b, mass=None):
    """The least cost of a plan, or of a partial one, as a linear program."""
    sums, weights = summing(*cost.shape), np.concatenate([a, b])
    bounds = [(0, None if np.isfinite(entry) else 0) for entry in cost.flat]
    prices = np.nan_to_num(cost.ravel(), posinf=0)
    if mass is None:
        return linprog(prices, A_eq=sums, b_eq=weights, bounds=bounds).fun
    return linprog(prices, sums, weights, np.ones((1, cost.size)), [mass], bounds).fun


def kl(p, q):
    return np.sum(p * np.log(np.where(p > 0, p, q) / q) - p + q)


def sinkhorn(cost, a, b, reg, rho=np.inf):
    """The entropic plan and its objective, with KL penalties of weight `rho`."""
    damping, g = 1 / (1 + reg / rho), np.zeros(len(b))
    for _ in range(1000):
        f = -damping * reg * logsumexp((g - cost) / reg, 1, b)
        g = -damping * reg * logsumexp((f - cost.T) / reg, 1, a)
    plan = np.outer(a, b) * np.exp((f[:, None] + g - cost) / reg)
    objective = np.sum(plan * cost) + reg * kl(plan, np.outer(a, b))
    if np.isfinite(rho):
        objective += rho * (kl(plan.sum(1), a) + kl(plan.sum(0), b))
    return plan, objective


def projected_barycenter(histograms, cost, reg, shares):
    """Projects whole plans in turn on their own row sums, and on common column sums."""
    plans = np.array([np.exp(-cost / reg)] * len(histograms))
    for _ in range(1000):
        plans *= (histograms / plans.sum(2))[:, :, None]
        mean = np.exp(shares @ np.log(plans.sum(1)))
        plans *= (mean / plans.sum(1))[:, None]
    return mean


def distortion(x, y, plan, loss=lambda p, q: (p - q) ** 2):
    """The Gromov-Wasserstein loss between two matrices, as a sum over four indices."""
    return np.einsum("ikjl,ij,kl", loss(x[:, :, None, None], y), plan, plan)


def slope(function, point, direction, step=1e-6):
    return (function(point + step * direction) - function(point - step * direction)) / (2 * step)
