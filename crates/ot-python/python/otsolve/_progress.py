"""Watching a solve."""

import math
import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a solve stands.

    Attributes:
        solver: The method at work.
        iterations: The iterations so far; in `pairwise` and `solve_batch`, the problems solved.
        total: The number of those problems, or None in a single solve.
        seconds: The time so far.
        error: The latest estimate of what the tolerance bounds; infinite while there is none.
        tolerance: The error to reach.
    """

    solver: str
    iterations: int
    total: int | None
    seconds: float
    error: float
    tolerance: float


class Bar:
    """Draws progress on one line of standard error."""

    WIDTH = 20

    def __init__(self) -> None:
        self._first_error = 0.0
        self._text = ""

    def __call__(self, progress: Progress) -> None:
        if progress.total is not None:
            state = f"{progress.iterations} of {progress.total}"
        else:
            state = f"{progress.solver}, iteration {progress.iterations}"
            state += f", error {progress.error:.1e}" if math.isfinite(progress.error) else ""
        self._text = f"{state}, {progress.seconds:.1f} s".ljust(len(self._text))
        self._draw(self._share(progress), "")

    def close(self, has_answer: bool) -> None:
        if has_answer:
            self._draw(1.0, "\n")
        elif self._text:
            print(file=sys.stderr, flush=True)

    def _draw(self, share: float, end: str) -> None:
        filled = "#" * round(self.WIDTH * share)
        print(f"\r[{filled:.<{self.WIDTH}}] {self._text}", end=end, file=sys.stderr, flush=True)

    def _share(self, progress: Progress) -> float:
        """The share of the problems, or of the digits between the largest error and the goal."""
        if progress.total is not None:
            return progress.iterations / max(progress.total, 1)
        if not math.isfinite(progress.error):
            return 0.0
        goal = max(progress.tolerance, sys.float_info.epsilon)
        if progress.error <= goal:
            return 1.0
        self._first_error = max(self._first_error, progress.error)
        return math.log(self._first_error / progress.error) / math.log(self._first_error / goal)
