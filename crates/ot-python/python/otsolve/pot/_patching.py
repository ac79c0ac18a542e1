"""Putting our functions in the place of POT's, and back."""

import functools
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from ._dispatch import entry, implementations, originals

_PACKAGE = "otsolve.pot"

# These are not the public functions, so that `unpatch` leaves alone whoever imported those.
_stand_ins: dict[str, Callable[..., Any]] = {}


def patch() -> None:
    """Rebind POT's functions to ours, in POT and in every loaded module that holds them.

    Modules that are loaded later get ours from POT. Whatever we do not cover stays POT's. If POT
    is not installed, `import ot` gives this package. A second call does no harm.
    """
    if _is_alias("ot") or ("ot" not in sys.modules and importlib.util.find_spec("ot") is None):
        for name, module in list(sys.modules.items()):
            if (name + ".").startswith(_PACKAGE + ".") and "._" not in name:
                sys.modules["ot" + name.removeprefix(_PACKAGE)] = module
        return
    for name, ours in implementations.items():
        theirs = originals.get(name) or _find(name)
        if theirs is not None and _takes_the_calls_of(ours, theirs):
            originals[name] = theirs
            if name not in _stand_ins:
                # Under POT's name, it is pickled as POT's is.
                _stand_ins[name] = functools.wraps(theirs)(entry(name))
    _rebind((theirs, _stand_ins[name]) for name, theirs in originals.items())


def unpatch() -> None:
    """Give every loaded module POT's own functions again."""
    for name in [name for name in list(sys.modules) if _is_alias(name)]:
        del sys.modules[name]
    _rebind((_stand_ins[name], theirs) for name, theirs in originals.items())
    originals.clear()


def left_to_pot(module: str) -> Callable[[str], Any]:
    """Make the `__getattr__` of one of our modules, for the names that only POT has."""
    theirs = "ot" + module.removeprefix(_PACKAGE)

    def missing(name: str) -> Any:
        if originals and not name.startswith("__"):
            return getattr(importlib.import_module(theirs), name)
        raise AttributeError(
            f"{module} has no {name!r}. If that is POT's {theirs}.{name}, "
            "install POT and call otsolve.pot.patch() first"
        )

    return missing


def _is_alias(name: str) -> bool:
    is_pots = name == "ot" or name.startswith("ot.")
    return is_pots and getattr(sys.modules.get(name), "__name__", "").startswith(_PACKAGE)


def _find(name: str) -> Callable[..., Any] | None:
    module, _, function = name.rpartition(".")
    importlib.import_module("ot")
    return getattr(sys.modules.get(module), function, None)


def _takes_the_calls_of(ours: Callable[..., Any], theirs: Callable[..., Any]) -> bool:
    """Whether the parameters agree. Another release of POT may order or default them otherwise."""
    try:
        mine, other = (
            [
                (parameter.name, parameter.default)
                for parameter in inspect.signature(function).parameters.values()
                if parameter.kind is not parameter.VAR_KEYWORD
            ]
            for function in (ours, theirs)
        )
    except ValueError:
        return False
    return mine[: len(other)] == other


def _rebind(pairs: Iterable[tuple[object, object]]) -> None:
    replacements = {id(old): new for old, new in pairs}
    for module in list(sys.modules.values()):
        if issubclass(type(module), ModuleType):
            # `vars` would make a lazy module load itself.
            namespace = object.__getattribute__(module, "__dict__")
            for key, value in list(namespace.items()):
                if id(value) in replacements:
                    namespace[key] = replacements[id(value)]
