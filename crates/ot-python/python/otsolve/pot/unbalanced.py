"""Transport that may make or lose mass at a price, as in `ot.unbalanced`."""

from typing import Any

from ._arrays import Array, Kind, Log, number, pair, plain
from ._dispatch import choice, covers, warn
from ._patching import left_to_pot
from ._regularized import Coupling, Terms
from ._stopping import Stopping, error_of, to_the_end
from ._weights import columns, marginals

__all__ = [
    "mm_unbalanced",
    "mm_unbalanced2",
    "sinkhorn_knopp_unbalanced",
    "sinkhorn_stabilized_unbalanced",
    "sinkhorn_unbalanced",
    "sinkhorn_unbalanced2",
]
__getattr__ = left_to_pot(__name__)

_METHODS = (
    "sinkhorn",
    "sinkhorn_stabilized",
    "sinkhorn_translation_invariant",
    "sinkhorn_reg_scaling",
)


def _costs(solved: Coupling) -> Log:
    out = solved.kind.out
    error = [out(error_of(solved.answer))]
    return {"err": error, "cost": out(solved.linear()), "total_cost": out(solved.objective())}


def _wanted(solved: Coupling, returnCost: str | None) -> Array:
    if returnCost is None:
        return solved.kind.out(solved.plan)
    is_linear = choice("returnCost", returnCost, ("linear", "total"), ValueError) == "linear"
    return solved.kind.out(solved.linear() if is_linear else solved.objective())


def _entropic(
    problem: tuple[Array, Array, Array, float, Array],
    reference: tuple[str, Array],
    warmstart: Array,
    stopping: Stopping,
    log: bool,
    returnCost: str | None = None,
) -> Array:
    """What POT returns for `(a, b, M, reg, reg_m)` and `(reg_type, c)`."""
    reg_type, c = reference
    kind = Kind(*problem[:3], c)
    cost, reg, rho = kind.work(problem[2]), number("reg", problem[3]), pair("reg_m", problem[4])
    a, b = marginals(kind, problem[0], problem[1], cost.shape)
    if not reg > 0:
        raise ValueError(f"reg must be positive, and is {reg}; mm_unbalanced needs none")
    is_entropy = choice("reg_type", reg_type, ("kl", "entropy"), ValueError) == "entropy"
    if is_entropy and c is not None:
        warn('c is not used, since reg_type="entropy" takes ones in its place')
    if b.ndim == 2 and not is_entropy:
        warn('with several histograms in b, the regulariser is that of reg_type="entropy"')
    c = 1.0 if is_entropy or b.ndim == 2 else c
    terms = Terms(reg, reference=None if c is None else kind.work(c), rho=rho)
    start = None if warmstart is None or b.ndim == 2 else reg * plain(warmstart[1])
    solved = [Coupling(kind, (a, it), cost, terms, stopping, start) for it in columns(b)]
    if b.ndim == 1:
        result = _wanted(solved[0], returnCost)
    else:
        result = (kind.torch or kind.xp).stack(
            [_wanted(it, returnCost or "linear") for it in solved]
        )
    if not log:
        return result
    sides = zip(*(it.potentials for it in solved), strict=True)
    f, g = (kind.out((kind.xp.stack(it, 1) if b.ndim == 2 else it[0]) / reg) for it in sides)
    errors = {"err": [kind.out(max(error_of(it.answer) for it in solved))]}
    return result, (errors if b.ndim == 2 else _costs(solved[0])) | {"logu": f, "logv": g}


@covers("ot.unbalanced")
def sinkhorn_unbalanced(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    reg_m: Array,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Array = None,
    warmstart: tuple[Array, Array] | None = None,
    numItermax: float = 1000,
    stopThr: float = 1e-06,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return the P that minimises ⟨M, P⟩ + reg KL(P | c) + ρ₁ KL(P1 | a) + ρ₂ KL(Pᵀ1 | b).

    `reg_m` is ρ, or a pair, and an infinite one keeps its marginal. `c` is a ⊗ b by default, and
    ones for `reg_type="entropy"`. If `b` is a matrix, the result is ⟨M, P⟩ for each of its columns,
    with ones for `c`. One solver serves every `method`.
    """
    choice("method", method, _METHODS, ValueError)
    stopping = Stopping(numItermax, stopThr, verbose)
    return _entropic((a, b, M, reg, reg_m), (reg_type, c), warmstart, stopping, log)


@covers("ot.unbalanced")
def sinkhorn_unbalanced2(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    reg_m: Array,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Array = None,
    warmstart: tuple[Array, Array] | None = None,
    returnCost: str = "linear",
    numItermax: float = 1000,
    stopThr: float = 1e-06,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return ⟨M, P⟩ for the plan of `sinkhorn_unbalanced`, or its objective for `"total"`."""
    choice("method", method, _METHODS, ValueError)
    stopping = Stopping(numItermax, stopThr, verbose)
    return _entropic((a, b, M, reg, reg_m), (reg_type, c), warmstart, stopping, log, returnCost)


@covers("ot.unbalanced")
def sinkhorn_knopp_unbalanced(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    reg_m: Array,
    reg_type: str = "kl",
    c: Array = None,
    warmstart: tuple[Array, Array] | None = None,
    numItermax: float = 1000,
    stopThr: float = 1e-06,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn_unbalanced`."""
    stopping = Stopping(numItermax, stopThr, verbose)
    return _entropic((a, b, M, reg, reg_m), (reg_type, c), warmstart, stopping, log)


@covers("ot.unbalanced")
def sinkhorn_stabilized_unbalanced(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    reg_m: Array,
    reg_type: str = "kl",
    c: Array = None,
    warmstart: tuple[Array, Array] | None = None,
    tau: float = 100000.0,
    numItermax: float = 1000,
    stopThr: float = 1e-06,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn_unbalanced`, which is stable as it is."""
    stopping = Stopping(numItermax, stopThr, verbose)
    return _entropic((a, b, M, reg, reg_m), (reg_type, c), warmstart, stopping, log)


def _penalized(
    problem: tuple[Array, Array, Array, float, Array],
    reference: tuple[str, Array],
    G0: Array,
    stopping: Stopping,
    log: bool,
    returnCost: str | None = None,
) -> Array:
    """What POT returns for `(a, b, M, reg, reg_m)` and `(div, c)`."""
    div, c = choice("div", reference[0], ("kl", "l2"), ValueError), reference[1]
    kind = Kind(*problem[:3], c)
    cost, reg, rho = kind.work(problem[2]), number("reg", problem[3]), pair("reg_m", problem[4])
    a, b = marginals(kind, problem[0], problem[1], cost.shape)
    if c is not None or div == "l2":
        c = kind.xp.outer(a, b) if c is None else kind.work(c)
    terms = Terms(reg, is_quadratic=div == "l2", reference=c, rho=rho, penalty=div)
    solved = Coupling(kind, (a, b), cost, terms, stopping, None if reg else G0)
    result = _wanted(solved, returnCost)
    return (result, _costs(solved) | {"G": [kind.out(solved.plan)]}) if log else result


@covers("ot.unbalanced")
def mm_unbalanced(
    a: Array,
    b: Array,
    M: Array,
    reg_m: Array,
    c: Array = None,
    reg: float = 0,
    div: str = "kl",
    G0: Array = None,
    numItermax: float = 1000,
    stopThr: float = 1e-15,
    verbose: bool = False,
    log: bool = False,
) -> Array:
    """Return the P that minimises ⟨M, P⟩ + reg D(P, c) + ρ₁ D(P1, a) + ρ₂ D(Pᵀ1, b).

    D is KL, or half the squared distance for `div="l2"`. `reg_m` is ρ, or a pair, and `c` is a ⊗ b
    by default. With no `reg`, the plan is sparse.
    """
    stopping = to_the_end(numItermax, stopThr, verbose)
    return _penalized((a, b, M, reg, reg_m), (div, c), G0, stopping, log)


@covers("ot.unbalanced")
def mm_unbalanced2(
    a: Array,
    b: Array,
    M: Array,
    reg_m: Array,
    c: Array = None,
    reg: float = 0,
    div: str = "kl",
    G0: Array = None,
    returnCost: str = "linear",
    numItermax: float = 1000,
    stopThr: float = 1e-15,
    verbose: bool = False,
    log: bool = False,
) -> Array:
    """Return ⟨M, P⟩ for the plan of `mm_unbalanced`, or its objective for `"total"`."""
    stopping = to_the_end(numItermax, stopThr, verbose)
    return _penalized((a, b, M, reg, reg_m), (div, c), G0, stopping, log, returnCost)
