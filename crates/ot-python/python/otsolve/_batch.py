"""Many problems at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_floats
from ._keywords import Matrix, Transport, Wanted
from ._solution import Solution
from ._status import warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The axes that each argument has in one problem.
_AXES = {"x": 2, "y": 2, "cost": 2, "a": 1, "b": 1}
_FOR_THE_BATCH = ("time_limit", "memory_limit", "threads", "progress")


def solve_batch(
    x: Iterable[Mapping[str, object]] | Iterable[ArrayLike] | ArrayLike | None = None,
    y: Iterable[ArrayLike] | ArrayLike | None = None,
    a: Iterable[ArrayLike] | ArrayLike | None = None,
    b: Iterable[ArrayLike] | ArrayLike | None = None,
    *,
    cost: Iterable[Matrix] | Matrix | None = None,
    gradients: Wanted = False,
    **keywords: Unpack[Transport],
) -> list[Solution]:
    """Solves many problems side by side, and returns their solutions in order.

    Give a list of problems, each a dictionary of `solve`'s arguments or a tuple (x, y) or
    (x, y, a, b). The other arguments then hold for every problem that does not have its own.

    >>> [it.cost for it in solve_batch([([0], [1]), {"x": [0], "y": [2], "power": 3}])]
    [1.0, 8.0]

    Or give `x`, `y`, `cost`, `a` or `b` a leading axis, as an array or as a list of arrays of any
    sizes. One without it is shared by all problems; so here, points on a line must be a column.

    >>> [it.cost for it in solve_batch(a=[[1, 0], [0, 1]], b=[1, 0], cost=[[0, 5], [7, 0]])]
    [0.0, 7.0]

    `time_limit`, `memory_limit`, `threads` and `progress` cover the batch as a whole.

    Raises:
        ValueError: If any problem is bad. The message gives its index.
    """
    shared: dict[str, Any] = {"gradients": gradients, **keywords}
    settings = {name: shared.pop(name, None) for name in _FOR_THE_BATCH}
    if shared.get("grids") is not None:
        raise ValueError("a batch takes its grids in a list of dictionaries")
    if x is not None and y is None:
        shared |= {"a": a, "b": b, "cost": cost}
        problems = _listed(x)
    else:
        problems = _unstacked({"x": x, "y": y, "a": a, "b": b, "cost": cost})
    answers = _native.solve_batch([shared | problem for problem in problems], settings)
    if short := [k for k, answer in enumerate(answers) if answer.is_short]:
        subject = f"{len(short)} of {len(answers)} problems, the first at index {short[0]},"
        warn_if_short(answers[short[0]].status, subject)
    return [Solution(answer) for answer in answers]


def _listed(problems: Any) -> list[dict[str, Any]]:
    if isinstance(problems, Mapping) or not isinstance(problems, Iterable):
        raise ValueError("the problems must be given as a list")
    listed = []
    for k, problem in enumerate(problems):
        if isinstance(problem, tuple) and 2 <= len(problem) <= 4:
            problem = dict(zip("xyab", problem, strict=False))
        if not isinstance(problem, Mapping):
            raise ValueError(f"problem {k} is no dictionary and no tuple (x, y); is y missing?")
        if own := [name for name in _FOR_THE_BATCH if problem.get(name) is not None]:
            raise ValueError(f"problem {k} has its own {own[0]}, which is a keyword of the batch")
        listed.append(dict(problem))
    return listed


def _unstacked(arguments: dict[str, Any]) -> list[dict[str, Any]]:
    stacks, shared = {}, {}
    for name, values in arguments.items():
        if values is None or hasattr(values, "tocoo"):
            shared[name] = values
        elif isinstance(values, (list, tuple)) and (not values or _is_one(values[0], name)):
            stacks[name] = list(values)
        elif (array := as_floats(values, name)).ndim > _AXES[name]:
            stacks[name] = list(array)
        else:
            shared[name] = array
    if not stacks:
        raise ValueError("no argument has a leading axis of problems; for one problem, use solve")
    lengths = {name: len(stack) for name, stack in stacks.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the leading axes differ in length: {lengths}")
    return [
        shared | dict(zip(stacks, it, strict=True)) for it in zip(*stacks.values(), strict=True)
    ]


def _is_one(values: Any, name: str) -> bool:
    """Whether `values` are the argument of one problem."""
    return values is None or np.ndim(values) == _AXES[name]
