"""The docstrings, the manual, the stub and the examples say what is so."""

import doctest
import importlib
import pkgutil
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import otsolve

CRATE = Path(__file__).parents[1]
ROOT = CRATE.parents[1]


def test_the_docstrings_examples():
    modules = [it.name for it in pkgutil.iter_modules(otsolve.__path__, "otsolve.") if not it.ispkg]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["otsolve", *modules]]
    assert sum(it.failed for it in results) == 0 < sum(it.attempted for it in results)


@pytest.mark.parametrize("page", [CRATE / "README.md", ROOT / "README.md", ROOT / "docs/python.md"])
def test_the_manuals_code_runs(page):
    blocks, names = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL), {}
    for block in blocks:
        exec(block, names)
    assert "otsolve" in names


def test_the_stub_describes_the_extension(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "otsolve._native"]
    checked = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert checked.returncode == 0, checked.stdout


@pytest.mark.parametrize(
    "name, holds",
    [
        ("minibatch_pairing", lambda it: it["misses"]["optimal"] < it["misses"]["random"] / 2),
        ("gradient_flow", lambda it: it["losses"][-1] < it["losses"][0] / 100),
        ("document_distances", lambda it: it["accuracy"] == 1),
        ("domain_adaptation", lambda it: it["before"] < 0.7 and it["after"] > 0.9),
        ("single_cell_alignment", lambda it: it["accuracy"] > 0.85),
    ],
)
def test_an_example_shows_what_it_says(name, holds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    assert holds(runpy.run_path(str(CRATE / "examples" / f"{name}.py")))
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
