"""The labels of `lines`."""

import numpy as np
import pytest

import fastpeaks as fp
from fastpeaks._elements import labels
from fastpeaks._simulate import Simulation, patterned_wafer

from .support import SURVEY, TITANIA, counted, expected, label_at, stack_of


@pytest.fixture(scope="module")
def stack():
    share = np.linspace(0, 1, 8)[:, None]
    return stack_of(counted(share * expected(TITANIA) + (1 - share) * expected({"Au": 1}), 2000))


def test_lines_have_labels_beside_their_names(stack, tmp_path):
    lines = fp.lines(stack)
    assert [label_at(lines, energy) for energy in (84, 458.6, 976)] == [
        "Au 4f7/2",
        "Ti 2p3/2",
        "O KLL",
    ]
    assert all(name.endswith(" eV") for name in lines.names)
    assert "O 1s" in lines.to_pandas()["labels"].tolist()
    lines.save(tmp_path / "a.h5")
    assert fp.load(tmp_path / "a.h5")["data"].labels == lines.labels


def test_windows_are_labelled_by_their_top(stack):
    assert fp.lines(stack, windows={"a": (525, 537), "b": (200, 210)}).labels == ("O 1s", "")


def test_core_lines_need_no_photon_energy():
    lines = fp.lines(stack_of(counted(expected({"Au": 1})), photon_energy=None))
    assert label_at(lines, 84) == "Au 4f7/2"


def test_channel_numbers_get_no_labels(stack):
    assert set(fp.lines(np.asarray(stack)).labels) == {""}


def test_labelling_waits_until_it_is_needed_and_cannot_lose_a_result(stack, monkeypatch):
    monkeypatch.setattr(labels, "recognitions", lambda *_: 1 / 0)
    lines = fp.lines(stack)
    with pytest.warns(fp.FastpeaksWarning, match="could not be labelled"):
        assert set(lines.labels) == {""}


def test_the_summary_and_the_file_of_the_command(command):
    np.savetxt("a.txt", np.column_stack([SURVEY, counted(expected(TITANIA))]))
    assert "Ti 2p3/2" in command("lines a.txt").out
    (lines,) = fp.load("a.lines.h5").values()
    assert "O 1s" in lines.labels


def test_a_particle_is_not_taken_for_the_loss_of_a_line_that_is_everywhere():
    wafer = patterned_wafer(128, 128)
    lines = fp.lines(stack_of(Simulation(wafer, 12).counts(), wafer.energy))
    assert lines.labels == ("Au 4f7/2", "Au 4f5/2", "Si 2p", "Si 2p", "Be 1s")
