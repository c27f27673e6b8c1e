from typing import NamedTuple

import pytest

from fastpeaks._cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `fastpeaks WORDS MORE...` in an empty folder, which becomes the current one."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        try:
            code = main([*words.split(), *map(str, more)])
        except SystemExit as exit:
            code = exit.code
        return Run(code, *capsys.readouterr())

    return run
