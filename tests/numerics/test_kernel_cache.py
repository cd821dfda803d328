"""Kernels are compiled once, wherever rivernet is installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rivernet

PROGRAM = """
from rivernet.numerics.solver import elimination
assert elimination.__file__.startswith({install!r})
from rivernet.numerics.kernel import awaits_compiling
awaited = awaits_compiling(elimination.padding)
elimination.padding(1, 1.0)
assert not (awaited and elimination.padding.stats.cache_hits)
print("loaded" if elimination.padding.stats.cache_hits else "compiled")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME names the user's cache")
def test_a_read_only_install_caches_in_the_users_folder(tmp_path):
    def run(cache):
        environment = {name: v for name, v in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        environment |= {"PYTHONPATH": str(install), "XDG_CACHE_HOME": str(cache)}
        command = [sys.executable, "-c", PROGRAM.format(install=str(install))]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).strip()

    install = tmp_path / "install"
    numerics = install / "rivernet" / "numerics" / "solver"
    source = Path(rivernet.__file__).parent
    shutil.copytree(source, install / "rivernet", ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the folder's place stops the superuser too, as permissions would not.
    blocked = numerics / "__pycache__"
    blocked.touch()
    assert [run(tmp_path / "cache"), run(tmp_path / "cache")] == ["compiled", "loaded"]
    assert run(blocked) == "compiled"

    with (numerics / "extended.py").open("a") as called:
        called.write("# Edited.\n")
    assert run(tmp_path / "cache") == "compiled"


def test_a_cache_on_a_full_disk_is_done_without(tmp_path):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    command = [sys.executable, "-c", limit + PROGRAM.format(install="")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output(command, env=environment, text=True).strip() == "compiled"
    assert not list(tmp_path.rglob("*.nbi"))


def test_code_that_was_saved_for_other_arguments_is_not_run(tmp_path):
    program = "from rivernet.numerics.solver.elimination import padding; print(padding({}, 1.0))"
    both = program.format("3") + "; padding(2.5, 1.0)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    right = subprocess.check_output([sys.executable, "-c", both], env=environment)
    first, second = sorted(tmp_path.rglob("*.nbc"))
    first.write_bytes(second.read_bytes())
    checked = program.format("3") + "; assert not padding.stats.cache_hits"
    assert subprocess.check_output([sys.executable, "-c", checked], env=environment) == right
