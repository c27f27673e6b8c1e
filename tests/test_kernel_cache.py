"""The cache of compiled kernels, tried on a small kernel beside a copy of `jit.py`."""

import os
import shutil
import subprocess
import sys

import pytest

from fastpeaks._kernels import jit

CALLER = """
from .callee import answer
from .jit import kernel

@kernel
def ask():
    return answer()
"""
CALLEE = """
from .jit import inline

@inline
def answer():
    return {}
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    shutil.copy(jit.__file__, folder)
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(1))
    return folder


def ask(package, cache):
    """The kernel's answer in a new process, and whether it came from the cache."""
    script = "from kernels.caller import ask; print(ask(), len(ask.compiled.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "-c", script]
    answer, hits = subprocess.check_output(command, cwd=package.parent, env=environment).split()
    return int(answer), bool(int(hits))


def test_a_change_in_a_callee_is_noticed(package, tmp_path):
    assert ask(package, tmp_path / "cache") == (1, False)
    assert ask(package, tmp_path / "cache") == (1, True)
    (package / "callee.py").write_text(CALLEE.format(2))
    assert ask(package, tmp_path / "cache") == (2, False)


def test_kernels_run_without_a_cache_and_write_nothing_into_the_install(package, tmp_path):
    (tmp_path / "file").touch()
    before = sorted(tmp_path.rglob("*"))
    assert ask(package, tmp_path / "file" / "cache") == (1, False)
    assert sorted(tmp_path.rglob("*")) == before


def test_a_damaged_cache_is_compiled_again(package, tmp_path):
    ask(package, tmp_path / "cache")
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:100])
    assert ask(package, tmp_path / "cache") == (1, False)
    assert ask(package, tmp_path / "cache") == (1, True)
