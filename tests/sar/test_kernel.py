import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sarmill
from sarmill.sar import spline
from sarmill.sar.kernel import SHARED_FILES

MODULE = """
import sys
import numpy as np
from sarmill.sar.kernel import kernel

@kernel
def squares(count):
    return np.arange(count) ** 2

@kernel
def last(count):
    return squares(count)[-1]

for name in sys.argv[1:]:
    print(globals()[name](4), "numba.np.linalg" in sys.modules)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "kernels.py").write_text(MODULE)

    def run(*names, prelude=""):
        code = f"import sys\n{prelude}\nsys.argv[1:] = {list(names)}\nimport kernels"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).splitlines()

    return run


def test_a_kept_kernel_runs_without_the_compiler_and_a_new_one_can_still_call_it(run):
    assert run("squares") == ["[0 1 4 9] True"]
    assert run("squares", "last") == ["[0 1 4 9] False", "9 True"]
    assert run("last") == ["9 False"]


def test_kernels_are_kept_and_loaded_by_a_numba_whose_private_parts_have_changed(run):
    changed = """
import sarmill.sar.kernel as kernel
kernel._RuntimeOnly.refresh = lambda self: self.has_been_renamed()
"""
    assert run("squares") == ["[0 1 4 9] True"]
    assert run("squares", "last", prelude=changed) == ["[0 1 4 9] True", "9 True"]
    assert run("last", prelude="import sarmill.sar.kernel as k; k._load_without_compiler = lambda it: it.gone") == [
        "9 True"
    ]


def test_kernels_are_compiled_again_once_a_shared_file_has_changed(run):
    changed = """
from pathlib import Path
read_bytes = Path.read_bytes
Path.read_bytes = lambda path: read_bytes(path) + b"#" * (path.name == "spline.py")
"""
    assert run("squares") == ["[0 1 4 9] True"]
    assert run("squares", prelude=changed) == ["[0 1 4 9] True"]
    assert run("squares", prelude=changed) == ["[0 1 4 9] False"]


def test_kernels_call_compiled_functions_only_of_their_own_file_and_the_shared_ones():
    """numba would not notice a change to any other."""
    root = Path(sarmill.__file__).parent
    compiled = {}
    for path in root.rglob("*.py"):
        for node in ast.parse(path.read_text()).body:
            if {"kernel", "embedded", "inlined"} & set(map(ast.unparse, getattr(node, "decorator_list", ()))):
                compiled.setdefault(path, {})[node.name] = node
    private = {name for path, nodes in compiled.items() if path.name not in SHARED_FILES for name in nodes}
    assert len(private) > 30
    for path, nodes in compiled.items():
        calls = [call for node in nodes.values() for call in ast.walk(node) if isinstance(call, ast.Call)]
        called = {ast.unparse(call.func) for call in calls}
        imports = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        imported = {alias.name for node in imports for alias in node.names}
        assert not called & imported & private, path


def test_a_tables_last_digits_do_not_depend_on_how_its_kernels_were_loaded(tmp_path):
    script = """
import hashlib, sys
import numpy as np
from sarmill.sar.dem import Dem, DemGrid
from sarmill.sar.lattice import GeometryLut
from sarmill.sar.terrain import Terrain
random, axis = np.random.default_rng(0), np.linspace(1, 6, 99)
table = GeometryLut(random.normal(size=(2, 3, 8, 8)), 0.0, 0.0, 1.0, 3.0, 7.0)
dem = Dem(DemGrid("EPSG:32632", 0, 9, 1, -1, 9, 9), random.normal(size=(9, 9)).astype("f4"))
calls = {
    "table": lambda: table.evaluate(axis, axis, np.add.outer(axis, axis)),
    "terrain": lambda: Terrain(dem, "EPSG:32632", (0, 0, 9, 9)).evaluate(table, axis, axis),
}
print(sorted((name, hashlib.sha256(calls[name]()).hexdigest()) for name in sys.argv[1:]))
"""
    orders = [("table", "terrain"), ("table", "terrain"), ("terrain", "table")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = {subprocess.check_output([sys.executable, "-c", script, *order], env=environment) for order in orders}
    assert len(printed) == 1


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="`make test-bounds` runs this")
def test_the_kernels_that_are_under_test_check_their_bounds():
    """Kernels from the usual cache would not. The short array is a view, so even then no foreign memory is read."""
    positions, values = np.full(5, 3.5), np.empty((8, 2))
    with pytest.raises(IndexError):
        spline.interpolate_into(spline.Spline.of(np.zeros((8, 8))), positions, positions, values[:1])
