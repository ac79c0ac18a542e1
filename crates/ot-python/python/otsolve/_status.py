"""Why a solve ended, and the warning for one that stopped short."""

import warnings
from dataclasses import dataclass
from typing import Literal, TypeAlias

Status: TypeAlias = Literal[
    "converged", "completed", "iteration_limit", "time_limit", "cancelled", "stalled"
]

_ADVICE = {
    "iteration_limit": "raise max_iter or tol",
    "time_limit": "raise time_limit or tol",
    "cancelled": "the progress function stopped it",
    "stalled": "raise tol, or solve in float64",
}


class ConvergenceWarning(UserWarning):
    """A solve stopped before it met its tolerance. The result is the best that it had."""


def warn_if_short(status: str, subject: str = "the solve", depth: int = 1) -> None:
    """Warns at the user's line, which is `depth` calls above the caller."""
    if status in _ADVICE:
        message = f"{subject} stopped short of the tolerance ({status}); {_ADVICE[status]}"
        warnings.warn(message, ConvergenceWarning, stacklevel=depth + 2)


@dataclass(frozen=True, eq=False)
class Ended:
    """A result that knows why its solve ended."""

    status: Status

    @property
    def converged(self) -> bool:
        """Whether `status` is "converged"."""
        return self.status == "converged"
