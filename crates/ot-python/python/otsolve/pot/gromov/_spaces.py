"""A Gromov–Wasserstein problem as POT states it: its objective, its gradient, and its solve."""

import numpy as np

from ... import _native
from .._arrays import Array, Kind, Log, plain
from .._dispatch import choice
from .._stopping import UNLIMITED, Stopping
from .._terms import paid
from .._weights import marginals

#: What POT and our solver both add under the logarithm of the KL loss.
_SMOOTHING = 1e-18


class Spaces:
    """The objective ⟨cost, P⟩ + weight Σ L(C1ᵢₖ, C2ⱼₗ) Pᵢⱼ Pₖₗ, on working arrays."""

    def __init__(
        self,
        relations: tuple[Array, Array],
        weights: tuple[Array, Array],
        loss_fun: str,
        M: Array = None,
        shares: tuple[Array, Array] = (0.0, 1.0),
    ) -> None:
        """`shares` are the factors of `M` and of the loss."""
        self.is_kl = (
            choice("loss_fun", loss_fun, ("square_loss", "kl_loss"), ValueError) == "kl_loss"
        )
        tensors = (it for it in shares if not isinstance(it, np.ndarray))
        self.kind = Kind(*relations, *weights, M, *tensors, like=relations[0] if M is None else M)
        self.first, self.second = map(self.kind.work, relations)
        shapes = tuple(self.first.shape), tuple(self.second.shape)
        if any(len(shape) != 2 or shape[0] != shape[1] for shape in shapes):
            raise ValueError(
                f"the two spaces must be square matrices, and have the shapes {shapes}"
            )
        shape = len(self.first), len(self.second)
        self.p, self.q = marginals(self.kind, *weights, shape)
        share, self.weight = (self.kind.work(it).reshape(()) for it in shares)
        if not self.weight >= 0:
            raise ValueError(f"alpha must not be negative, and is {shares[1]}")
        self.cost = None if M is None else share * self.kind.work(M)
        if self.cost is not None and tuple(self.cost.shape) != shape:
            raise ValueError(f"M must have the shape {shape}, and has {tuple(self.cost.shape)}")

    def against(self, plan: Array, transposed: bool = False) -> Array:
        """Σₖₗ L(C1ᵢₖ, C2ⱼₗ) Pₖₗ, or the same for the transposes of C1 and C2."""
        first, second = (it.T if transposed else it for it in (self.first, self.second))
        if self.is_kl:
            own, other = first * self.kind.xp.log(first + _SMOOTHING) - first, second
            crossed = first @ plan @ self.kind.xp.log(second + _SMOOTHING).T
        else:
            # A common offset changes nothing, and would cancel in the expansion.
            offset = float(plain(first).mean())
            first, second = first - offset, second - offset
            own, other, crossed = first**2, second**2, 2 * first @ plan @ second.T
        return (own @ plan.sum(1))[:, None] + other @ plan.sum(0) - crossed

    def loss(self, plan: Array, other: Array = None) -> Array:
        """The four-index sum with no weight, for a plan with itself or with an `other`."""
        total = (self.against(plan if other is None else other) * plan).sum()
        return total - min(float(plain(total)), 0.0)

    def parts(self, plan: Array) -> tuple[Array, Array]:
        """The linear and the quadratic term of the objective."""
        linear = 0 * plan.sum() if self.cost is None else paid(self.kind.xp, plan, self.cost)
        return linear, self.weight * self.loss(plan)

    def gradient(self, plan: Array) -> Array:
        """That of the objective, with respect to the plan."""
        both = self.weight * (self.against(plan) + self.against(plan, transposed=True))
        return both if self.cost is None else both + self.cost

    def solve(
        self, stopping: Stopping, start: Array, tilt: Array = None, **terms: Array
    ) -> _native.Answer:
        """A stationary plan. `terms` are the solver's keywords, and `tilt` is added to the cost."""
        keywords: Log = {"x": plain(self.first), "y": plain(self.second), "input": "matrices"}
        keywords |= {"a": plain(self.p), "b": plain(self.q), "loss": "kl" if self.is_kl else "gw"}
        costs, weight = (
            [plain(it) for it in (self.cost, tilt) if it is not None],
            plain(self.weight),
        )
        if costs or weight == 0:
            # The solver's two shares sum to one.
            scale = 1 / (1 + float(weight))
            cost = sum(costs, np.zeros((len(self.p), len(self.q))))
            keywords |= {"cost": cost, "alpha": 1 - scale}
        else:
            scale = 1 / float(weight)
        if terms.get("reg"):
            terms["reg"] *= scale
        if "unbalanced" in terms:
            terms["unbalanced"] = tuple(scale * rho for rho in terms["unbalanced"])
        if start is not None:
            keywords["warm_start"] = plain(start)
        return stopping.report_on(_native.align(keywords | terms | stopping.settings() | UNLIMITED))

    def record(self, name: str, plan: Array, value: Array = None) -> Log:
        """The objective under `name`, and its terms under POT's names, as results."""
        linear, quadratic = self.parts(plan)
        terms = {name: linear + quadratic + (0 if value is None else value)}
        terms |= {"quad_loss": quadratic, "lin_loss": linear}
        return {key: self.kind.out(term) for key, term in terms.items()}

    def result(self, plan: Array, value: Array, record: Log | None, wants_value: bool) -> Array:
        """What a function returns: the plan, or for its `2` form the value, and perhaps the log."""
        plan = self.kind.out(plan)
        if record is None:
            return value if wants_value else plan
        if self.cost is None or not wants_value:
            record = {k: v for k, v in record.items() if k not in ("quad_loss", "lin_loss")}
        return (value, record | {"T": plan}) if wants_value else (plan, record)
