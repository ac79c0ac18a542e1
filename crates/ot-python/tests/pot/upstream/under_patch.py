"""A pytest plugin that runs POT's own tests under `patch()`, and scores them.

A case counts if it calls one of our functions other than those that only build its input. It is a
success only if it passes and none of its calls is passed on to POT. The plugin also supplies what
POT's source package leaves out: the fixture `nx`, and two ways to skip a case.
"""

import functools
import os
from collections import Counter
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import ot
import pytest
import torch

import otsolve.pot
from otsolve.pot import _dispatch

TARGET = 0.95
#: Nearly every case calls these, whatever it tests.
INPUTS = {"ot.utils.dist", "ot.utils.unif"}

Test = Callable[..., object]

_reached: set[str] = set()
_uncovered: set[str] = set()
_counts: Counter[str] = Counter()
_shortfalls: dict[str, str] = {}


def _watched(name: str, function: Test) -> Test:
    @functools.wraps(function)
    def call(*args: object, **kwargs: object) -> object:
        _reached.add(name)
        try:
            return function(*args, **kwargs)
        except _dispatch.Uncovered as refusal:
            _uncovered.add(refusal.args[0])
            raise

    return call


def skip_arg(
    names: Any, values: Any, reason: str = "", getter: Callable[[object], object] = lambda it: it
) -> Callable[[Test], Test]:
    """Skip the cases of a test in which these arguments have these values."""
    wanted = dict(zip(names, values, strict=True)) if isinstance(names, tuple) else {names: values}

    def decorate(test: Test) -> Test:
        @functools.wraps(test)
        def run(*args: object, **kwargs: object) -> object:
            if all(key in kwargs and getter(kwargs[key]) == wanted[key] for key in wanted):
                pytest.skip(reason)
            return test(*args, **kwargs)

        return run

    return decorate


@pytest.fixture(params=["numpy", "torch"])
def nx(request: pytest.FixtureRequest) -> Any:
    """POT's back end for each library that we cover."""
    return ot.backend.get_backend(np.zeros(1) if request.param == "numpy" else torch.zeros(1))


def pytest_configure() -> None:
    vars(pytest).update(
        skip_arg=skip_arg, skip_backend=functools.partial(skip_arg, "nx", getter=str)
    )
    os.environ.setdefault("MPLBACKEND", "Agg")
    for name, function in _dispatch.implementations.items():
        _dispatch.implementations[name] = _watched(name, function)
    otsolve.pot.patch()


def pytest_runtest_logstart() -> None:
    _reached.clear()
    _uncovered.clear()
    np.random.seed(0)
    torch.manual_seed(0)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if call.when == "teardown" or (call.when == "setup" and report.passed):
        return report
    is_about_inputs = item.name.startswith(("test_dist", "test_unif"))
    counts = bool(_reached if is_about_inputs else _reached - INPUTS)
    if report.failed:
        outcome = "failed"
        message = str(call.excinfo.exconly() if call.excinfo else report.longrepr)
        _shortfalls[item.nodeid] = "failed: " + " ".join(message.split())[:160]
    elif report.skipped:
        outcome = "skipped"
    elif _uncovered:
        outcome = "passed on"
        _shortfalls[item.nodeid] = "passed on to POT: " + "; ".join(sorted(_uncovered))
    else:
        outcome = "passed"
    _counts[outcome if counts else f"others {outcome}"] += 1
    return report


def _share() -> float:
    return _counts["passed"] / max(1, sum(_counts[it] for it in ("passed", "passed on", "failed")))


def pytest_sessionfinish(session: pytest.Session, exitstatus: int) -> None:
    if exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        session.exitstatus = int(_share() < TARGET)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    terminalreporter.section("POT's tests on otsolve")
    for case, reason in _shortfalls.items():
        terminalreporter.line(f"{case}\n    {reason}")
    for title, prefix in (("Cases that reach our functions", ""), ("Other cases", "others ")):
        outcomes = ("passed", "passed on", "failed", "skipped")
        terminalreporter.line(
            f"{title}: " + ", ".join(f"{_counts[prefix + it]} {it}" for it in outcomes)
        )
    terminalreporter.line(f"{_share():.1%} pass on our solvers alone; the target is {TARGET:.0%}")
