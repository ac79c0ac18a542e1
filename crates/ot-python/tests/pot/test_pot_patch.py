"""The three ways to switch: the import, `patch()` and `python -m otsolve.pot`."""

import multiprocessing
import pickle
import re
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import ot
import pytest
from pot_calls import problem

import otsolve.pot as ours
from otsolve.pot._dispatch import implementations

x, y, a, b, M = (problem()[name] for name in ("x", "y", "a", "b", "M"))
HIDE = "import sys; sys.modules.update(dict.fromkeys(['torch', 'scipy']))\n"


@pytest.fixture
def counted():
    """Patches POT, and gives the calls made since."""
    before = ours.calls()
    ours.patch()
    yield lambda: tuple(ours.calls()[key] - before[key] for key in ("served", "passed_on"))
    ours.unpatch()


def python(*arguments, **settings):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **settings)


def pots(name):
    module, _, function = name.rpartition(".")
    return getattr(sys.modules[module], function)


def test_every_function_has_pots_signature_and_is_rebound_and_restored():
    before = {name: pots(name) for name in implementations}
    ours.patch()
    ours.patch()
    left = [name for name in before if pots(name) is before[name]]
    ours.unpatch()
    assert left == []
    assert all(pots(name) is before[name] for name in before)


def test_modules_loaded_before_and_after_are_served(monkeypatch):
    early, late, direct = (types.ModuleType(name) for name in ("early", "late", "direct"))
    for module in early, late, direct:
        monkeypatch.setitem(sys.modules, module.__name__, module)
    early.cost, direct.cost = ot.emd2, ours.emd2
    before = ours.calls()["served"]
    ours.patch()
    late.cost = ot.emd2
    costs = [module.cost(a, b, M) for module in (early, late, direct)]
    ours.unpatch()
    assert ours.calls()["served"] == before + 3
    assert costs == pytest.approx([ot.emd2(a, b, M)] * 3)
    assert early.cost is late.cost is ot.emd2 and direct.cost is ours.emd2


def test_a_function_with_other_parameters_is_left_alone(monkeypatch):
    def older(a, b, M, numItermax=7):
        return None

    monkeypatch.setattr(ot.lp, "emd", older)
    ours.patch()
    kept = ot.lp.emd is older
    ours.unpatch()
    assert kept


def test_what_is_not_covered_goes_on_to_pot(counted):
    assert ot.solve_sample(x, y, method="gaussian", reg=1.0).value > 0
    assert counted() == (0, 1)
    assert ours.da is ot.da and ours.bregman.screenkhorn is ot.bregman.screenkhorn


def test_without_a_patch_what_is_not_covered_is_refused():
    with pytest.raises(NotImplementedError, match=r"factored.*patch\(\)"):
        ours.solve_sample(x, y, method="factored")
    with pytest.raises(AttributeError, match=r"ot\.da.*patch\(\)"):
        _ = ours.da


def test_pots_own_classes_run_on_our_solvers(counted):
    moved = ot.da.EMDTransport().fit(Xs=x, Xt=y).transform(Xs=x)
    np.testing.assert_allclose(moved.mean(0), y.mean(0))
    assert counted()[0] > 0 and counted()[1] == 0
    assert isinstance(ot.solve(M), ot.utils.OTResult)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
def test_forked_workers_are_served_and_counted(counted):
    expected = ot.sinkhorn2(a, b, M, 0.5)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        costs = pool.starmap_async(ot.sinkhorn2, [(a, b, M, 0.5)] * 4).get(timeout=60)
    assert costs == [expected] * 4
    assert counted() == (5, 0)


def test_functions_and_results_can_be_pickled():
    assert pickle.loads(pickle.dumps(ours.emd2)) is ours.emd2
    result = ours.solve_sample(x, y, reg=1.0, lazy=True)
    assert (pickle.loads(pickle.dumps(result)).lazy_plan[:] == result.lazy_plan[:]).all()


def test_numpy_is_enough_and_patch_stands_in_for_a_missing_pot():
    script = """
import importlib.machinery as machinery
find = machinery.PathFinder.find_spec
machinery.PathFinder.find_spec = lambda name, *rest: None if name == "ot" else find(name, *rest)
import otsolve.pot
from otsolve.pot.lp.emd_wrap import emd_c
otsolve.pot.patch()
import ot.gromov
from ot.bregman import sinkhorn2
from ot.lp.emd_wrap import check_result
M = ot.dist([[0.0], [1.0]], [[2.0], [3.0]])
print(ot.emd2([], [], M), round(sinkhorn2([], [], M, 0.01), 6), ot.solve(M).value)
otsolve.pot.unpatch()
print("ot" in sys.modules, "ot.lp" in sys.modules)
"""
    ran = python("-c", HIDE + script)
    assert ran.stdout.split() == ["4.0", "4.0", "4.0", "False", "False"], ran.stderr


def test_a_whole_program_runs_as_under_python(tmp_path):
    (tmp_path / "beside.py").write_text("from ot import emd2")
    (tmp_path / "script.py").write_text(
        "import sys, beside, otsolve.pot\n"
        "cost = beside.emd2([], [], [[2.0]])\n"
        "print(__name__, sys.argv[1:], cost, otsolve.pot.calls())\n"
        "sys.exit(5)\n"
    )
    ran = python("-m", "otsolve.pot", tmp_path / "script.py", "--flag")
    assert ran.stdout.strip() == "__main__ ['--flag'] 2.0 {'served': 1, 'passed_on': 0}", ran.stderr
    assert ran.returncode == 5


@pytest.mark.parametrize(("arguments", "message"), [([], "usage"), (["absent.py"], "absent.py")])
def test_bad_usage_is_explained(arguments, message):
    ran = python("-m", "otsolve.pot", *arguments)
    assert ran.returncode == 2 and message in ran.stderr


def test_the_manuals_examples_run_and_it_lists_only_functions_that_exist():
    page = (Path(__file__).parents[4] / "docs" / "pot.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 2
    for example in examples:
        exec(example, {})
    table = page.partition("## What is covered")[2].partition("\n\nThose")[0]
    listed = set(re.findall(r"`([a-z]\w*[a-z\d])`", table))
    assert listed and listed <= {name.rpartition(".")[2] for name in implementations}
