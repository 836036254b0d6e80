import subprocess
import sys

KERNEL = """
import sys
import numpy as np
from gpr.compiled import cached_kernel

@cached_kernel()
def doubled(values):
    return 2 * values

assert doubled(np.arange(3.0)).tolist() == [0, 2, 4]
print("numba.np.linalg" in sys.modules)
if sys.argv[1:]:
    assert doubled(np.arange(3)).tolist() == [0, 2, 4]
"""


def test_a_cached_kernel_loads_without_the_compiler_and_can_still_compile(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    runs = [[sys.executable, tmp_path / "kernel.py", *more] for more in ([], ["another type"])]
    assert [subprocess.check_output(words, text=True).strip() for words in runs] == ["True", "False"]
