import os
import subprocess
import sys

KERNEL = """
from gaitprint.numerics import compiled

@compiled(fastmath=True)
def twice(x):
    return 2 * x

print(twice(21))
"""


def run_kernel(folder, **variables):
    (folder / "kernel.py").write_text(KERNEL)
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, folder / "kernel.py"]
    return subprocess.check_output(command, env=inherited | variables, text=True)


def test_a_kernel_is_kept_on_disk(tmp_path):
    assert run_kernel(tmp_path) == "42\n"
    assert list(tmp_path.glob("__pycache__/*.nbi"))


def test_a_kernel_runs_where_no_cache_can_be_kept(tmp_path):
    # Unlike a folder's mode, a file in its place stops root too.
    obstacle = tmp_path / "__pycache__"
    obstacle.touch()
    assert run_kernel(tmp_path, HOME=str(obstacle), XDG_CACHE_HOME=str(obstacle)) == "42\n"
    assert not list(tmp_path.rglob("*.nbi"))
