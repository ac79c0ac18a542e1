"""Runs a program that was written for POT on our solvers."""

import os
import runpy
import sys

from . import patch

USAGE = """\
usage: python -m otsolve.pot SCRIPT [ARGUMENT]...
       python -m otsolve.pot -m MODULE [ARGUMENT]...

Runs a program as `python` does, with POT's functions on otsolve's solvers."""


def main(arguments: list[str]) -> int:
    """Run the program that `arguments` name, and return an exit code if it sets none."""
    match arguments:
        case ["-h" | "--help", *_]:
            print(USAGE)
        case ["-m", module, *_]:
            sys.argv[:] = arguments[1:]
            patch()
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *_] if os.path.exists(script):
            sys.argv[:] = arguments
            # `python -m` put the working folder where a script expects its own.
            replaced = 0 if getattr(sys.flags, "safe_path", False) else 1
            sys.path[:replaced] = [os.path.dirname(os.path.realpath(script))]
            patch()
            runpy.run_path(script, run_name="__main__")
        case [script, *_] if not script.startswith("-"):
            print(f"otsolve.pot: there is no file {script}", file=sys.stderr)
            return 2
        case _:
            print(USAGE, file=sys.stderr)
            return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
