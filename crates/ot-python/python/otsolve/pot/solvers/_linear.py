"""Any linear problem on a matrix of costs."""

from dataclasses import dataclass
from math import inf

from .._arrays import Array, Kind, Log, is_absent, is_sparse, number, pair, plain
from .._dispatch import Uncovered, choice, covers
from .._exact import Exact, matrix
from .._regularized import Coupling, Terms
from .._results import OTResult, result
from .._stopping import Stopping, stationary
from .._terms import paid
from .._weights import marginals
from ..bregman._sinkhorn import first_guess, log_scalings
from ..lp._network_simplex import solve_exact
from ..optim import minimize

METHODS = ("sinkhorn", "sinkhorn_log", "mm", "lbfgsb")


@dataclass(frozen=True)
class Request:
    """The keywords of `solve` but for the cost and the weights."""

    reg: Array = None
    c: Array = None
    reg_type: Array = "KL"
    unbalanced: Array = None
    unbalanced_type: str = "KL"
    max_iter: Array = None
    plan_init: Array = None
    potentials_init: Array = None
    tol: Array = None
    verbose: bool = False
    grad: str = "autodiff"

    def __post_init__(self) -> None:
        choice("grad", self.grad, ("autodiff", "envelope", "last_step", "detach"), ValueError)

    @property
    def weight(self) -> float:
        """That of the regulariser."""
        return 0.0 if self.reg is None else number("reg", self.reg)

    @property
    def rho(self) -> tuple[float, float]:
        """The weights of the two penalties."""
        return (inf, inf) if self.unbalanced is None else pair("unbalanced", self.unbalanced)

    @property
    def regulariser(self) -> str:
        """The name of a regulariser that is not the caller's own."""
        return choice("reg_type", self.reg_type, ("kl", "entropy", "l2"), NotImplementedError)

    @property
    def stopping(self) -> Stopping:
        """The limits of a regularised or relaxed solve."""
        return Stopping(self.max_iter, 1e-9 if self.tol is None else self.tol, self.verbose)


def exact_fields(kind: Kind, solved: Exact, value: Array) -> Log:
    """Those of an exact result, but for the plan."""
    record = solved.log(kind)
    return {
        "potentials": (record["u"], record["v"]),
        "value": value,
        "value_linear": value,
        "status": record["warning"] or "Converged",
    }


def _exact(M: Array, a: Array, b: Array, request: Request) -> Log:
    kind, cost = Kind(a, b, M, like=b if is_absent(a) else a), matrix(M)
    a, b = marginals(kind, a, b, cost.shape, AssertionError)
    solved = solve_exact(a, b, {"cost": cost}, request.max_iter, start=request.potentials_init)
    fields = exact_fields(kind, solved, solved.value(kind, a, b, solved.paid(kind, M)))
    return fields | {"plan": solved.plan(kind, is_sparse(M))}


def _own(M: Array, a: Array, b: Array, request: Request) -> Log:
    if request.rho != (inf, inf):
        raise Uncovered("a regulariser of your own with relaxed marginals")
    kind, stopping = Kind(M, a, b), stationary(request.max_iter, request.tol, request.verbose)
    plan, record = minimize(
        (a, b, M, request.weight), request.reg_type, request.plan_init, stopping
    )
    return {
        "potentials": (record["u"], record["v"]),
        "value": record["loss"][-1],
        "value_linear": kind.out(paid(kind.xp, kind.work(plan), kind.work(M))),
        "plan": plan,
    }


def _terms(kind: Kind, a: Array, b: Array, request: Request) -> Terms:
    reg, rho, penalty = request.weight, request.rho, "kl"
    if rho != (inf, inf):
        known = ("kl", "l2", "tv")
        penalty = choice("unbalanced_type", request.unbalanced_type, known, NotImplementedError)
    if reg == 0:
        return Terms(rho=rho, penalty=penalty)
    c = 1.0 if request.regulariser == "entropy" else request.c
    is_quadratic = request.regulariser == "l2"
    if c is None and is_quadratic and rho != (inf, inf):
        c = kind.xp.outer(a, b)
    return Terms(reg, is_quadratic, None if c is None else kind.work(c), rho, penalty)


def _regularized(M: Array, a: Array, b: Array, request: Request) -> Log:
    if is_sparse(M):
        raise NotImplementedError("a sparse cost needs exact, balanced transport")
    kind = Kind(M, a, b, request.c)
    cost = kind.work(M)
    a, b = marginals(kind, a, b, cost.shape)
    terms = _terms(kind, a, b, request)
    is_sinkhorn = terms.is_entropic and terms.penalty == "kl"
    if is_sinkhorn and request.grad == "detach":
        kind = kind.detached()
        cost, a, b = map(plain, (cost, a, b))
        terms = _terms(kind, a, b, request)
    elif is_sinkhorn and request.grad == "envelope" and terms.is_balanced:
        # POT's gradients for the weights sum to zero in this mode.
        a, b = (w - (w.mean() - float(plain(w).mean())) if kind.tracks else w for w in (a, b))
    # POT's scalings of a balanced plan include the weights, which ours leave to the reference.
    holds_weights = terms.is_balanced and terms.reference is None
    start = None if terms.reg else request.plan_init
    if is_sinkhorn:
        start = first_guess(request.potentials_init, b if holds_weights else b * 0 + 1, terms.reg)
    solved = Coupling(kind, (a, b), cost, terms, request.stopping, start)
    value = solved.objective()
    if request.grad == "envelope" and is_sinkhorn:
        solved = solved.detached()
    potentials = None
    if is_sinkhorn:
        scalings = (it / terms.reg for it in solved.potentials)
        potentials = tuple(map(kind.out, log_scalings(solved) if holds_weights else scalings))
    elif terms.is_balanced:
        potentials = tuple(map(kind.out, solved.potentials))
        # POT's plan is the best for half of this term, but its value counts the whole.
        apart = solved.plan if terms.reference is None else solved.plan - terms.reference
        value = value + terms.reg / 2 * (apart**2).sum()
    return {
        "potentials": potentials,
        "value": kind.out(value),
        "value_linear": kind.out(solved.linear()),
        "plan": kind.out(solved.plan),
    }


def linear_fields(M: Array, a: Array, b: Array, request: Request) -> Log:
    """The fields of the result for a matrix of costs."""
    if request.weight < 0:
        raise ValueError(f"reg must not be negative, and is {request.reg}")
    if request.weight and isinstance(request.reg_type, tuple):
        return _own(M, a, b, request)
    is_exact = request.weight == 0 and request.rho == (inf, inf)
    return (_exact if is_exact else _regularized)(M, a, b, request)


@covers("ot.solvers")
def solve(
    M: Array,
    a: Array = None,
    b: Array = None,
    reg: float | None = None,
    c: Array = None,
    reg_type: Array = "KL",
    unbalanced: Array = None,
    unbalanced_type: str = "KL",
    method: str | None = None,
    n_threads: int = 1,
    max_iter: float | None = None,
    plan_init: Array = None,
    potentials_init: tuple[Array, Array] | None = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
) -> OTResult:
    """Minimise ⟨M, P⟩, plus `reg` times a regulariser, plus penalties in place of the marginals.

    `reg_type` is `"KL"` to the reference `c`, `"entropy"`, `"L2"`, or a function and its gradient.
    `unbalanced` is the weight of the penalties, or a pair, and `unbalanced_type` is `"KL"`, `"L2"`
    or `"TV"`. For an entropic problem, `grad="envelope"` gives a gradient to the value alone, and
    `"detach"` to nothing.
    """
    if method is not None:
        choice("method", method, METHODS, ValueError)
    request = Request(
        reg,
        c,
        reg_type,
        unbalanced,
        unbalanced_type,
        max_iter,
        plan_init,
        potentials_init,
        tol,
        verbose,
        grad,
    )
    return result(Kind(M, a, b), **linear_fields(M, a, b, request))
