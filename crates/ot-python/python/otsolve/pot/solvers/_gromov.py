"""Any Gromov–Wasserstein problem."""

from .._arrays import Array, Log, number, pair, plain
from .._dispatch import choice, covers, warn
from .._results import OTResult, result
from .._stopping import Stopping, error_of, stationary
from .._terms import log_or_zero, negentropy
from .._weights import moved_mass
from ..gromov._entropic import soften
from ..gromov._gw import descend, record_of
from ..gromov._spaces import Spaces
from ..gromov._unbalanced import Charges, relax
from ._linear import Request, linear_fields


def _one_sided(
    spaces: Spaces, mass: Array, reg: float, start: Array, stopping: Stopping
) -> tuple[Array, Log]:
    """A plan that moves only `mass`, or if that is `None`, one with a free target."""
    kind, name = spaces.kind, "gw_dist" if spaces.cost is None else "fgw_dist"
    if mass is None:
        # POT takes `reg` as the step of a mirror descent here, and its plan is not blurred.
        spaces.q = spaces.q * 0 + spaces.p.sum() / len(spaces.q)
        answer, name = spaces.solve(stopping, start, free_target=True), "sr" + name
    else:
        terms: Log = {"partial": moved_mass(mass, spaces.p, spaces.q)}
        if reg:
            # This turns our KL to p ⊗ q into POT's entropy.
            logs = log_or_zero(kind.xp, spaces.p)[:, None] + log_or_zero(kind.xp, spaces.q)
            terms |= {"reg": reg, "tilt": reg * logs}
        answer, name = spaces.solve(stopping, start, **terms), "partial_" + name
    plan = kind.work(answer.plan.dense(False))
    record = spaces.record(name, plan)
    return plan, record | (
        {"err": [kind.out(error_of(answer))]} if reg else {"loss": [record[name]]}
    )


def _unbalanced(
    spaces: Spaces, divergence: str, charges: Charges, start: Array, stopping: Stopping
) -> Log:
    """The fields under charges on products."""
    plan, _, record = relax(spaces, divergence, charges, start, stopping)
    linear, quadratic = map(spaces.kind.out, spaces.parts(plan))
    value = record["fugw_cost"]
    record["fugw_cost"] = value / float(plain(spaces.weight))
    fields = {"value": value, "value_linear": linear, "value_quad": quadratic}
    return fields | {"plan": spaces.kind.out(plan), "log": record}


@covers("ot.solvers")
def solve_gromov(
    Ca: Array,
    Cb: Array,
    M: Array = None,
    a: Array = None,
    b: Array = None,
    loss: str = "L2",
    symmetric: bool | None = None,
    alpha: Array = 0.5,
    reg: float | None = None,
    reg_type: str = "entropy",
    unbalanced: Array = None,
    unbalanced_type: str = "KL",
    n_threads: int = 1,
    method: str | None = None,
    max_iter: float | None = None,
    plan_init: Array = None,
    tol: float | None = None,
    verbose: bool = False,
) -> OTResult:
    """Find a stationary plan for the Gromov–Wasserstein `loss`, `"L2"` or `"KL"`.

    With `M`, the objective is (1 − alpha) ⟨M, P⟩ + alpha times the loss. `reg` adds an entropy.
    `unbalanced_type` is `"KL"`, with `unbalanced` as the weight of the penalties; `"partial"`, with
    it as the mass to move; or `"semirelaxed"`, which frees the target's marginal.
    """
    is_square = choice("loss", loss, ("l2", "kl"), NotImplementedError) == "l2"
    known = ("kl", "l2", "partial", "semirelaxed")
    relaxation = choice("unbalanced_type", unbalanced_type, known, NotImplementedError)
    reg = 0.0 if reg is None else number("reg", reg)
    if reg:
        choice("reg_type", reg_type, ("entropy",), NotImplementedError)
    if relaxation == "partial" and unbalanced is None:
        warn('unbalanced_type is "partial", but unbalanced gives no mass, so all of it moves')
    is_penalized = unbalanced is not None and relaxation in ("kl", "l2")
    alpha = 0.5 if alpha is None else alpha
    shares = (1 - alpha, alpha) if M is not None or is_penalized else (0.0, 1.0)
    spaces = Spaces((Ca, Cb), (a, b), "square_loss" if is_square else "kl_loss", M, shares)
    kind, stopping = spaces.kind, stationary(max_iter, tol, verbose, is_soft=reg > 0)

    if is_penalized and spaces.weight == 0 and M is not None:
        request = Request(reg, None, "KL", unbalanced, relaxation, max_iter, plan_init, tol=tol)
        return result(kind, **linear_fields(M, a, b, request), value_quad=0)
    if is_penalized:
        if spaces.weight == 0:
            raise ValueError("alpha is 0 and there is no M, which leaves no cost")
        # A charge on a product is about twice that on its factor, so POT halves the weights.
        rho = pair("unbalanced", unbalanced)
        charges = rho[0] / 2, rho[1] / 2, reg / 2
        return result(kind, **_unbalanced(spaces, relaxation, charges, plan_init, stopping))

    fields: Log = {}
    if relaxation == "semirelaxed" or unbalanced is not None:
        mass = None if relaxation == "semirelaxed" else unbalanced
        plan, record = _one_sided(spaces, mass, reg, plan_init, stopping)
    elif reg:
        plan, record = soften(spaces, reg, plan_init, stopping)
    else:
        plan = descend(spaces, plan_init, stopping)
        record = record_of(spaces, plan)[1]
        fields["potentials"] = record["u"], record["v"]
    (value,) = (record[key] for key in record if key.endswith("gw_dist"))
    return result(
        kind,
        value=value + kind.out(reg * negentropy(kind.xp, plan)),
        value_linear=None if M is None and (unbalanced or not reg) else record["lin_loss"],
        value_quad=record["quad_loss"],
        plan=kind.out(plan),
        log=spaces.result(plan, value, record, wants_value=True)[1],
        **fields,
    )
