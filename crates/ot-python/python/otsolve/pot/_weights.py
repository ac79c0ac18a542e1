"""Weights as POT takes them: absent or empty if uniform, and of one mass but for rounding."""

import numpy as np

from ._arrays import Array, Kind, is_absent, number, plain
from ._dispatch import warn

#: POT's test of equal masses is absolute. We take it as relative too, for large masses.
_ROUNDING = 1.5e-6


def weights(kind: Kind, given: Array, count: int) -> Array:
    """Working weights for `count` points."""
    return kind.work(np.full(count, 1 / max(count, 1)) if is_absent(given) else given)


def marginals(
    kind: Kind, a: Array, b: Array, shape: tuple[int, ...], error: type[Exception] = ValueError
) -> tuple[Array, Array]:
    """Working weights for both sides of a cost. `b` may have a histogram in each column."""
    if len(shape) != 2:
        raise error(f"the cost must be a matrix, and has the shape {tuple(shape)}")
    a, b = weights(kind, a, shape[0]), weights(kind, b, shape[1])
    if tuple(a.shape[1:]) == (1,):
        a = a[:, 0]
    if a.ndim != 1 or b.ndim not in (1, 2) or (len(a), len(b)) != tuple(shape):
        is_turned = (tuple(b.shape[:1]), tuple(a.shape)) == (shape[:1], shape[1:])
        raise error(
            f"Dimension mismatch: the weights have the shapes {tuple(a.shape)} and "
            f"{tuple(b.shape)}, and the cost has {tuple(shape)}"
            + ("; is it transposed?" if is_turned else "")
        )
    return a, b


def columns(b: Array) -> list[Array]:
    """The histograms in `b`."""
    return [b] if b.ndim == 1 else list(b.T)


def balanced(
    a: Array, b: Array, unequal: type[Exception] | None, slack: float = _ROUNDING
) -> Array:
    """`b` at the mass of `a`. If the masses differ, `unequal` is raised, or given if a warning."""
    first, second = float(plain(a).sum()), float(plain(b).sum())
    if unequal is not None and abs(first - second) > slack * max(1.0, first):
        message = f"the weights must have the same sum, and have {first:.9g} and {second:.9g}"
        if not issubclass(unequal, Warning):
            raise unequal(message)
        warn(message + "; the target's are scaled to the source's", unequal)
    # The solver names a weight that is not valid.
    return b * (a.sum() / b.sum()) if 0 < first < np.inf and 0 < second < np.inf else b


def shares_of(kind: Kind, given: Array, count: int) -> Array:
    """The working shares of `count` measures in a barycenter."""
    shares = weights(kind, given, count)
    if tuple(shares.shape) != (count,) or count == 0:
        raise AssertionError(
            f"there are {count} measures, and shares of shape {tuple(shares.shape)}"
        )
    return shares


def moved_mass(given: Array, a: Array, b: Array) -> float:
    """The mass that a partial problem moves, which by default is all that it can."""
    most = min(float(plain(a).sum()), float(plain(b).sum()))
    mass = most if given is None else number("the mass m", given)
    if mass < 0 or mass > most * (1 + _ROUNDING):
        raise ValueError(f"Problem infeasible: the mass to move is {mass}, and not in [0, {most}]")
    return min(mass, most)


def check_start(plan: Array, a: Array, b: Array) -> None:
    """Refuse a first plan that does not have these marginals."""
    if plan is None:
        return
    plan, a, b = map(plain, (plan, a, b))
    if plan.shape != (len(a), len(b)):
        raise AssertionError(f"G0 must have the shape {len(a), len(b)}, and has {plan.shape}")
    error = np.abs(plan.sum(1) - a).sum() + np.abs(plan.sum(0) - b).sum()
    if not error <= 1e-5 * a.sum() + 1e-8 * (len(a) + len(b)):
        raise AssertionError(f"G0 must have the weights as marginals, and is {error:.1e} from them")
