import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gaitprint.numerics import compiled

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


def fresh_kernel(folder):
    """Define a kernel as a new process would, with nothing but the cache to go on."""
    path = folder / "kernel.py"
    if not path.exists():
        path.write_text("def twice(x):\n    return 2 * x\n")
    namespace = {"__name__": __name__}
    exec(compile(path.read_text(), path, "exec"), namespace)
    return compiled()(namespace["twice"])


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "a hole": lambda data: data[:200] + bytes(100) + data[300:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_file_is_replaced(tmp_path, suffix, damage, caplog):
    first = fresh_kernel(tmp_path)
    first(1)
    (path,) = Path(first.stats.cache_path).glob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    second = fresh_kernel(tmp_path)
    assert second(21) == 42
    assert not second.stats.cache_hits
    assert "damaged" in caplog.text
    third = fresh_kernel(tmp_path)
    assert third(21) == 42
    assert third.stats.cache_hits


def test_a_cache_file_that_cannot_be_replaced_is_no_obstacle(tmp_path):
    first = fresh_kernel(tmp_path)
    first(1)
    (path,) = Path(first.stats.cache_path).glob("*.nbi")
    path.unlink()
    path.mkdir()
    assert fresh_kernel(tmp_path)(21) == 42


def test_nothing_else_in_the_source_caches_with_numba():
    root = Path(__file__).parents[2]
    sources = [path for name in ("gaitprint", "plugins") for path in (root / name).rglob("*.py")]
    caching = [path.name for path in sources if re.search(r"\bcache=True", path.read_text())]
    assert caching == ["_compiling.py"]
