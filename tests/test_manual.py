"""Runs the manual's worked examples as a reader would, one page at a time, in a fresh folder."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from fastpeaks._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A model or recipe is saved under the last name that the text before it gives.
BLOCK = re.compile(r"`(\S+\.toml)`|^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a page's commands and Python, and returns the variables that it leaves."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)

    def follow(page):
        variables = {}
        toml_name = None
        for name, language, code in BLOCK.findall((ROOT / page).read_text()):
            toml_name = name or toml_name
            if language == "python":
                exec(code, variables)
            elif language == "toml":
                Path(toml_name).write_text(code)
            elif language == "sh":
                for command in re.findall(r"(?:^|\.venv/bin/)fastpeaks (.*)", code, re.MULTILINE):
                    assert main(shlex.split(command, comments=True)) == 0, command
        return variables

    return follow


def test_the_readme(follow):
    assert len(follow("README.md")["peaks"]) > 500
    assert Path("composition.png").stat().st_size > 20_000


def test_the_worked_depth_profile(follow):
    variables = follow("docs/depth-profile.md")
    assert variables["depth"][variables["silver"].area.argmax()] == pytest.approx(21, abs=3)
    assert set(variables["composition"].symbols) == {"C", "O", "Sn", "Ag", "Ti", "Si"}
    assert np.flatnonzero(~variables["is_bright"]).tolist() == [9, 19, 29]
    assert len(pd.read_csv("areas.csv")) == 60
    assert pd.read_csv("all.csv").file.nunique() == 2


def test_the_worked_map(follow):
    variables = follow("docs/map.md")
    np.testing.assert_allclose(tifffile.imread("wafer.tif"), variables["lines"].area, rtol=1e-6)
    for name, tallest in ("island", 84.0), ("substrate", 99.4):
        spectrum = variables[name]
        assert spectrum.energy[np.argmax(np.asarray(spectrum))] == pytest.approx(tallest, abs=0.3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
