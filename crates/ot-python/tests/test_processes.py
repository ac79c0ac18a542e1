"""Signals, progress, threads and forks. A timeout here only turns a hang into a failure."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import clouds

import otsolve

X, Y, A, B = clouds(500, 600)
on_unix = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs signals and fork")

PRELUDE = """
import os, pickle, signal, sys, threading, warnings, numpy as np, otsolve
warnings.simplefilter("ignore")
x, y = np.random.default_rng(0).normal(size=(2, 400_000, 2))
def endless(n):
    otsolve.solve(x[:n], y[:n], reg=1, unbalanced=1, solver="pasgd", tol=0, max_iter=10**15)
"""


def output_of(script):
    command = [sys.executable, "-c", PRELUDE + script]
    ended = subprocess.run(command, capture_output=True, timeout=300)
    assert ended.returncode == 0, ended.stderr.decode()
    return ended.stdout


@on_unix
@pytest.mark.parametrize(
    "setup, call",
    [
        ("", "endless(20)"),
        ("", "endless(2000)"),
        ("", "otsolve.align(x[:30], y[:30], restarts=10**9)"),
        ("", "otsolve.pairwise(x.reshape(500, -1, 2), reg=0.01)"),
        ("", "otsolve.solve_batch(x.reshape(2, -1, 2), y[:200_000], reg=10, power=1.3)"),
        ("", "otsolve.divergence(x, y, reg=10, metric='cityblock', gradients=True)"),
        ("plan = otsolve.solve(x, y, reg=1, power=1.3, time_limit=0).plan", "plan @ y"),
        (
            "for _ in range(3): threading.Thread(target=endless, args=[2000], daemon=True).start()",
            "endless(2000)",
        ),
    ],
)
def test_ctrl_c_ends_work_that_would_outlast_the_timeout(setup, call):
    """The signal comes from another Python thread, which can run only if the GIL is free."""
    script = f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
{setup}
threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print(otsolve.solve(x[:500], x[:500] + [0, 2]).cost)
"""
    assert float(output_of(script)) == pytest.approx(4)


@on_unix
def test_a_forked_child_solves_as_its_parent_does():
    script = """
def figures():
    solution = otsolve.solve(x[:600], y[:600], reg=1)
    return [
        solution.plan.map(y[:600]).sum(),
        otsolve.solve(x[:600], y[:600], threads=3).cost,
        otsolve.solve(x[:20], y[:20], threads=3).cost,
        otsolve.solve(x[:200], y[:200], rank=3).cost,
        otsolve.align(x[:20], y[:20]).objective,
        otsolve.align(x[:300], y[:300], solver="conditional-gradient").objective,
        otsolve.pairwise(x[:100].reshape(10, 10, 2)).objectives.sum(),
    ]
def descend(generations):
    if figures() != expected:
        return 1
    if generations and (child := os.fork()):
        return os.waitpid(child, 0)[1] != 0
    if generations:
        signal.alarm(250)
        os._exit(descend(generations - 1))
    return 0
expected = figures()
threading.Thread(target=endless, args=[2000], daemon=True).start()
failed = descend(2)
sys.stdout.buffer.write(pickle.dumps((failed, expected)))
"""
    failed, figures = pickle.loads(output_of(script))
    assert not failed and np.isfinite(figures).all()


def test_threads_get_the_answers_of_one():
    def figures(k):
        size = 30 if k % 2 else 500
        solution = otsolve.solve(X[:size] + k, Y[:size], reg=1 if k % 3 else None)
        return solution.objective, solution.plan.map(Y[:size]).sum(), (shared @ Y).sum()

    shared = otsolve.solve(X, Y, reg=1).plan
    with ThreadPoolExecutor(6) as executor:
        together = list(executor.map(figures, range(24)))
    assert together == [figures(k) for k in range(24)]


def test_the_thread_count_changes_no_bit():
    objectives = {otsolve.solve(X, Y, A, B, reg=0.5, threads=it).objective for it in (1, 2, 5)}
    assert len(objectives) == 1


ENDLESS = {"reg": 1, "unbalanced": 1, "solver": "pasgd", "tol": 0, "max_iter": 10**15}


@pytest.mark.parametrize("size", [20, 500])
def test_a_progress_function_can_stop_a_solve(size):
    heard = []

    def listen(progress):
        heard.append(progress)
        if progress.iterations:
            raise StopIteration

    with pytest.warns(otsolve.ConvergenceWarning, match="cancelled"):
        solution = otsolve.solve(X[:size], Y[:size], **ENDLESS, progress=listen)
    assert solution.status == "cancelled" and solution.mass > 0
    assert heard[-1].solver == "pasgd" and 0 < heard[-1].iterations <= solution.iterations
    with pytest.raises(ZeroDivisionError):
        otsolve.solve(X[:size], Y[:size], **ENDLESS, progress=lambda _: 1 / 0)


def test_a_bar_is_drawn_only_on_request(capfd):
    otsolve.solve(X, Y, reg=1)
    assert capfd.readouterr() == ("", "")
    otsolve.solve(X, Y, reg=1, progress=True)
    otsolve.pairwise([X[:9], Y[:9]], progress=True)
    written = capfd.readouterr()
    assert written.out == "" and "acc-sinkhorn, iteration" in written.err
    assert "[####################] 3 of 3" in written.err and written.err.endswith("\n")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the loader's trace")
def test_the_cuda_driver_is_looked_for_only_when_asked():
    def trace(device):
        call = f"import otsolve; otsolve.solve([0], [1], device='{device}')"
        environment = os.environ | {"LD_DEBUG": "libs"}
        return subprocess.run([sys.executable, "-c", call], capture_output=True, env=environment)

    assert b"libcuda" not in trace("cpu").stderr
    assert b"find library=libcuda" in trace("cuda").stderr
