"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, cast

from . import _native
from ._arrays import narrowed
from ._keywords import Floats
from ._plan import FORMAT, Plan, check_format
from ._status import Status

_STORED = (
    "status solver iterations cost objective lower_bound marginal_error residual mass is_estimate "
    "potentials gradients"
).split()


@dataclass(frozen=True, eq=False)
class Gradients:
    """The gradients of an objective. One that was not asked for, or does not apply, is None.

    The gradient with respect to a cost matrix is the plan. Where both marginals are kept, those
    for the weights hold along changes that keep the two masses equal.

    Attributes:
        x: With respect to the source points; for `align`, to the source's matrix.
        y: The same for the target.
        a: With respect to the source weights.
        b: With respect to the target weights.
    """

    x: Floats | None
    y: Floats | None
    a: Floats | None
    b: Floats | None


def with_gradients(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a result, with its four gradients bundled."""
    return fields | {"gradients": fields["gradients"] and Gradients(*fields["gradients"])}


class Solution:
    """A plan, its potentials, and how good they are.

    Every figure is that of the plan, whatever the status. A solution shares nothing with its
    inputs, and can be pickled. `float(solution)` is its objective.
    """

    __slots__ = ("_answer",)

    def __init__(self, answer: _native.Answer) -> None:
        self._answer = answer

    @property
    def status(self) -> Status:
        """Why the solve ended.

        It is "converged", or "completed" for a stochastic budget that ran to its end. A solve
        that stopped short has "iteration_limit", "time_limit", "cancelled" or "stalled".
        """
        return self._answer.status

    @property
    def converged(self) -> bool:
        """Whether a check against the whole cost showed that the answer meets the tolerance."""
        return self._answer.status == "converged"

    @property
    def cost(self) -> float:
        """The transport cost ⟨C, P⟩. It is 0 for an alignment with no cost."""
        return self._answer.cost

    @property
    def objective(self) -> float:
        """What was minimised: the cost or the loss, plus any regulariser and penalties."""
        return self._answer.objective

    @property
    def lower_bound(self) -> float | None:
        """A proven bound on the optimal objective, if the cost is linear and there is no `reg`."""
        return self._answer.lower_bound

    @property
    def marginal_error(self) -> float:
        """(‖P1 − a‖₁ + ‖Pᵀ1 − b‖₁) over the mass of a. Relaxed marginals do not make it zero."""
        return self._answer.marginal_error

    @property
    def residual(self) -> float | None:
        """What `tol` bounds, where that is neither the marginal error nor the gap."""
        return self._answer.residual

    @property
    def mass(self) -> float:
        """The sum of the plan's entries."""
        return self._answer.mass

    @property
    def solver(self) -> str:
        """The method that ran. Chained ones are joined by "+"."""
        return self._answer.solver

    @property
    def iterations(self) -> int:
        """The iterations that were run."""
        return self._answer.iterations

    @property
    def is_estimate(self) -> bool:
        """Whether the figures come from a sample, because there was no time for a whole pass."""
        return self._answer.is_estimate

    @property
    def plan(self) -> Plan:
        """The plan P."""
        return Plan(self._answer.plan)

    @property
    def potentials(self) -> tuple[Floats, Floats]:
        """The dual potentials f and g, in units of cost.

        For exact transport fᵢ + gⱼ ≤ Cᵢⱼ. With entropy, Pᵢⱼ = aᵢ bⱼ exp((fᵢ + gⱼ − Cᵢⱼ) / reg).
        """
        f, g = map(self._narrowed, self._answer.potentials)
        return f, g

    @property
    def gradients(self) -> Gradients | None:
        """The gradients of the objective, if the keyword `gradients` asked for them."""
        if (gradients := self._answer.gradients) is None:
            return None
        return Gradients(*(it if it is None else self._narrowed(it) for it in gradients))

    def __float__(self) -> float:
        return self.objective

    def __repr__(self) -> str:
        names = ("status", "objective", "cost", "marginal_error", "solver", "iterations")
        return f"Solution({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __getstate__(self) -> dict[str, Any]:
        figures = {name: getattr(self._answer, name) for name in _STORED}
        return {"format": FORMAT, "figures": figures, "plan": self.plan}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        answer = SimpleNamespace(**state["figures"], plan=state["plan"]._plan)
        self._answer = cast(_native.Answer, answer)

    def _narrowed(self, array: Floats) -> Floats:
        return narrowed(array, self._answer.plan.is_single)

    def _warm_start(self) -> tuple[_native.Answer, _native.Plan]:
        return self._answer, self._answer.plan
