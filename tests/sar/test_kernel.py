import os
import subprocess
import sys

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


def test_a_kept_kernel_runs_without_the_compiler_and_a_new_one_can_still_call_it(tmp_path):
    (module := tmp_path / "kernels.py").write_text(MODULE)

    def run(*names):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, module, *names], env=environment, text=True).splitlines()

    assert run("squares") == ["[0 1 4 9] True"]
    assert run("squares", "last") == ["[0 1 4 9] False", "9 True"]
    assert run("last") == ["9 False"]
