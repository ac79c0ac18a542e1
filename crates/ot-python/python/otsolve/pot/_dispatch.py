"""The way into each function: a call is counted, and goes on to POT if it is not covered."""

import functools
import mmap
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

#: Our functions, by their dotted names in POT.
implementations: dict[str, Callable[..., Any]] = {}
#: POT's own functions under the same names, while they are patched.
originals: dict[str, Callable[..., Any]] = {}

# Forked workers share this memory, and each has its own pair of counters, so none needs a lock.
_SLOTS = 1024
_counts = memoryview(mmap.mmap(-1, 2 * 8 * _SLOTS)).cast("q")
_slot = 0


def _choose_slot() -> None:
    global _slot
    _slot = 2 * (os.getpid() % _SLOTS)


_choose_slot()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_choose_slot)


class Uncovered(NotImplementedError):
    """A call that POT takes, and our solvers do not."""

    def __init__(self, what: str) -> None:
        super().__init__(what)

    def __str__(self) -> str:
        return (
            f"otsolve.pot does not cover {self.args[0]}; "
            "with POT installed, otsolve.pot.patch() passes such calls on to it"
        )


def calls() -> dict[str, int]:
    """Count the calls that our functions `served`, and those that they `passed_on` to POT.

    The counts are shared with forked workers. A function that is left to POT is in neither.
    """
    return {"served": sum(_counts[0::2]), "passed_on": sum(_counts[1::2])}


def entry(name: str) -> Callable[..., Any]:
    """Make a new function that serves calls to POT's function `name`."""
    implementation = implementations[name]

    def call(*args: Any, **kwargs: Any) -> Any:
        _counts[_slot] += 1
        try:
            return implementation(*args, **kwargs)
        except Uncovered:
            _counts[_slot] -= 1
            if name not in originals:
                raise
        _counts[_slot + 1] += 1
        return originals[name](*args, **kwargs)

    return call


def covers(module: str) -> Callable[[Function], Function]:
    """Register a function as ours for the one of the same name in this module of POT."""

    def register(function: Function) -> Function:
        name = f"{module}.{function.__name__}"
        implementations[name] = function
        return cast(Function, functools.wraps(function)(entry(name)))

    return register


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's line, however deep in this package the cause is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("otsolve."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def choice(what: str, given: object, known: tuple[str, ...], error: type[Exception]) -> str:
    """The one of `known` that `given` names in any case."""
    for name in known:
        if isinstance(given, str) and given.lower() == name.lower():
            return name
    raise error(f"Unknown {what} {given!r}: it must be one of {', '.join(known)}")
