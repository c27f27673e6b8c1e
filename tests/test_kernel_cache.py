"""The cache of compiled kernels, tried on a small kernel beside a copy of `jit.py`."""

import os
import shutil
import subprocess
import sys

import pytest

from fastpeaks._simd import compilers, fingerprint, jit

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
    for module in (compilers, fingerprint, jit):
        shutil.copy(module.__file__, folder)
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


@pytest.mark.parametrize(
    "statement",
    [
        "from .deep.er.constants import ANSWER",
        "from .deep.er import constants\nANSWER = constants.ANSWER",
        "from .deep import (\n    OTHER,  # a comment\n    ANSWER as ANSWER,\n)",
        "from kernels.deep.er.constants import ANSWER",
        "import kernels.deep.er.constants as constants\nANSWER = constants.ANSWER",
        "from .deep.er.sideways import ANSWER",
    ],
)
def test_a_change_in_any_folder_is_noticed(package, tmp_path, statement):
    folder = package / "deep" / "er"
    folder.mkdir(parents=True)
    (package / "deep" / "__init__.py").write_text("from .er.constants import ANSWER\nOTHER = 0")
    (folder / "sideways.py").write_text("from ..er.constants import ANSWER")
    (package / "callee.py").write_text(statement + CALLEE.format("ANSWER"))
    for answer in (1, 2):
        (folder / "constants.py").write_text(f"ANSWER = {answer}")
        assert ask(package, tmp_path / "cache") == (answer, False)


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


def test_the_command_says_once_that_it_compiles(package, tmp_path):
    script = (
        "from fastpeaks._cli.terminal import announce_compiling; announce_compiling();"
        "from kernels.caller import ask; ask(); from kernels.other import other; other()"
    )
    (package / "other.py").write_text("from .jit import kernel\n@kernel\ndef other(): return 2")
    paths = os.pathsep.join([str(package.parent), *sys.path])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": paths}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True).stderr
        for _ in range(2)
    )
    (line,) = first.decode().splitlines()
    assert line.startswith("fastpeaks: note: compiling")
    assert "once" in line
    assert not second
