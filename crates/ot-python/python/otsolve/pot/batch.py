"""Many problems of one shape, as in `ot.batch`."""

from ._arrays import Array, Kind, Log, number
from ._dispatch import choice, covers
from ._exact import Exact, announce, matrix
from ._patching import left_to_pot
from ._regularized import Coupling, Terms
from ._results import OTResult, result
from ._stopping import Stopping
from ._terms import negentropy
from ._weights import balanced, marginals
from .bregman._sinkhorn import log_scalings

__all__ = ["solve_batch"]
__getattr__ = left_to_pot(__name__)


def _exact(kind: Kind, a: Array, b: Array, cost: Array) -> Log:
    solved = Exact(a, balanced(a, b, UserWarning, slack=1e-5), {"cost": matrix(cost)})
    announce(solved.code)
    f, g = solved.potentials()
    value = kind.valued(
        solved.cost, (a, f - f.mean()), (b, g - g.mean()), (solved.paid(kind, cost), 1)
    )
    return {
        "f": f,
        "g": g,
        "value": value,
        "linear": value,
        "plan": solved.dense(),
        "steps": solved.iterations,
    }


def _entropic(solved: Coupling, is_entropy: bool, is_envelope: bool) -> Log:
    value, xp = solved.objective(), solved.kind.xp
    if is_entropy:
        value = value + solved.terms.reg * (negentropy(xp, solved.a) + negentropy(xp, solved.b))
    if is_envelope:
        solved = solved.detached()
    f, g = log_scalings(solved)
    fields = {"f": f, "g": g, "value": value, "linear": solved.linear(), "plan": solved.plan}
    return fields | {"steps": solved.answer.iterations}


@covers("ot.batch")
def solve_batch(
    M: Array,
    reg: float | None = None,
    a: Array = None,
    b: Array = None,
    max_iter: float = 1000,
    tol: float = 1e-05,
    method: str = "auto",
    inner_iter: int = 1,
    inner_reg: float = 0.001,
    reg_type: str = "entropy",
    grad: str = "envelope",
) -> OTResult:
    """Return `solve` for each matrix along the first axis of `M`, with the results stacked.

    `a` and `b` have a row for each problem. With no `reg` the plans are exact, whatever `max_iter`
    and `tol` say. `reg_type` is `"entropy"` or `"kl"`.
    """
    methods = ("auto", "proximal", "log_sinkhorn", "sinkhorn")
    method = choice("method", method, methods, ValueError)
    is_entropy = choice("reg_type", reg_type, ("kl", "entropy"), ValueError) == "entropy"
    grad = choice("grad", grad, ("detach", "autodiff", "last_step", "envelope"), ValueError)
    reg = 0.0 if reg is None else number("reg", reg)
    if reg < 0 or (reg == 0 and method.endswith("sinkhorn")):
        raise ValueError(f"the method {method} needs a strictly positive reg, and it is {reg}")
    kind = Kind(M, a, b).detached() if grad == "detach" else Kind(M, a, b)
    costs = kind.work(M)
    if costs.ndim != 3 or len(costs) == 0:
        raise ValueError(f"M must be a stack of matrices, and has the shape {tuple(costs.shape)}")
    sides = [[None] * len(costs) if w is None else kind.work(w) for w in (a, b)]
    if any(len(side) != len(costs) for side in sides):
        raise ValueError(f"a and b must have a row for each of the {len(costs)} problems")
    each = []
    for cost, source, target in zip(costs, *sides, strict=True):
        both = marginals(kind, source, target, cost.shape)
        if reg:
            solved = Coupling(kind, both, cost, Terms(reg), Stopping(max_iter, tol))
            each.append(_entropic(solved, is_entropy, grad == "envelope"))
        else:
            each.append(_exact(kind, *both, cost))

    def stacked(key: str) -> Array:
        return kind.out(kind.xp.stack([kind.work(fields[key]) for fields in each]))

    return result(
        kind,
        potentials=(stacked("f"), stacked("g")),
        value=stacked("value"),
        value_linear=stacked("linear"),
        plan=stacked("plan"),
        log={"n_iter": max(fields["steps"] for fields in each)},
    )
