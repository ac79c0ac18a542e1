"""The terms of objectives, for NumPy and torch alike. An empty entry of a plan adds nothing."""

from typing import Any

from ._arrays import Array


def paid(xp: Any, plan: Array, cost: Array) -> Array:
    """⟨C, P⟩, in which an unused pair may be forbidden."""
    return (plan * xp.where(xp.isinf(cost) & (plan == 0), 0.0, cost)).sum()


def log_or_zero(xp: Any, weights: Array) -> Array:
    """The logarithms of the weights that are positive, and 0 for the others."""
    return xp.log(xp.where(weights > 0, weights, 1.0))


def negentropy(xp: Any, plan: Array) -> Array:
    """Σ P log P."""
    return (plan * log_or_zero(xp, plan)).sum()


def kl(xp: Any, p: Array, q: Array) -> Array:
    """Σ p log(p/q) − p + q, where p is 0 wherever q is."""
    return negentropy(xp, p) - (p * log_or_zero(xp, q)).sum() - p.sum() + q.sum()


def kl_of_squares(xp: Any, p: Array, q: Array) -> Array:
    """KL(p ⊗ p | q ⊗ q)."""
    return 2 * p.sum() * kl(xp, p, q) + (p.sum() - q.sum()) ** 2
