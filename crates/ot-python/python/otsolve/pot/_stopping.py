"""POT's limits on a solve as ours, and what is said when the solve ends."""

from dataclasses import dataclass

from .._native import Answer
from ._arrays import Array, number
from ._dispatch import warn

#: POT's thresholds go down to 0, and ours stop above the rounding of a long sum.
_FINEST = 1e-12
#: POT sets no limit on memory, so a problem that is given as matrices has none here either.
UNLIMITED = {"memory_limit": 2**50}


@dataclass(frozen=True)
class Stopping:
    """When to stop, and whether to speak of it. A stop at an error of `enough` is no failure."""

    max_iter: Array = None
    tol: Array = None
    verbose: bool = False
    warns: bool = True
    enough: float = 1e-6

    def settings(self, scale: float = 1.0) -> dict[str, object]:
        """The solver's keywords, for a threshold that is in units of `scale`."""
        settings: dict[str, object] = {"dtype": "float64"}
        if self.max_iter is not None:
            limit = number("the iteration limit", self.max_iter)
            if not limit >= 1:
                raise ValueError(f"the iteration limit must be 1 or more, and is {self.max_iter}")
            settings["max_iter"] = int(min(limit, 2**62))
        if self.tol is not None:
            threshold = number("the threshold", self.tol) / (scale if scale > 0 else 1.0)
            settings["tol"] = min(max(threshold, _FINEST), 0.1)
        return settings

    def report(self, status: str, iterations: int, error: float) -> None:
        """Say how a solve ended."""
        if self.verbose:
            print(f"otsolve: {status} after {iterations} iterations, with an error of {error:.1e}")
        if self.warns and status not in ("converged", "completed") and not error <= self.enough:
            advice = (
                "rounding stalled it" if status == "stalled" else "raise numItermax or max_iter"
            )
            warn(
                f"The solver did not converge in {iterations} iterations, and its error is "
                f"{error:.1e}: {advice}"
            )

    def report_on(self, answer: Answer) -> Answer:
        """`report` on an answer, and return it."""
        if self.verbose or answer.is_short:
            self.report(answer.status, answer.iterations, error_of(answer))
        return answer


def error_of(answer: Answer) -> float:
    """The figure that the solver's tolerance bounds."""
    if answer.residual is not None:
        return answer.residual
    if answer.lower_bound is not None:
        return (answer.objective - answer.lower_bound) / (abs(answer.objective) or 1.0)
    return answer.marginal_error


def to_the_end(max_iter: Array, tol: Array, verbose: bool) -> Stopping:
    """The limits of a method that POT runs for 1000 steps, with a threshold that it cannot meet.

    Our steps are of another kind, so only a lower limit is taken as a wish to stop early.
    """
    return Stopping(max_iter if max_iter < 1000 else None, tol, verbose, enough=1e-4)


def stationary(max_iter: Array, tol: Array, verbose: bool, is_soft: bool = False) -> Stopping:
    """POT's limits on a non-convex solve.

    Its thresholds are on the progress of one step, and ours is on all that a step could gain. That
    is stricter, so a fine threshold counts only for a soft plan, which is near the root of it.
    """
    binds = max_iter is not None and max_iter < 10_000
    if is_soft:
        tol = 1e-9 if tol is None else max(tol / 100, 1e-10)
    elif tol is not None and tol <= 1e-6:
        tol = None
    return Stopping(max_iter if binds else None, tol, verbose, enough=1e-2)
