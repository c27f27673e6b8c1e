"""`fastpeaks fit`, its pictures, and the manual's worked example."""

import re
import shlex
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastpeaks as fp
from bench.fit import ENERGY, gold_model
from fastpeaks._engine import job, journal
from fastpeaks._fit.toml import model_text
from fastpeaks._simulate import read_truth
from tests.cli.inputs import assert_refused

from .support import TIED, assert_same, fitted, gold

MANUAL = Path(__file__).parents[2] / "docs" / "fit.md"


def in_manual(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]


def write_regions(**regions):

    with h5py.File("in.h5", "w", track_order=True) as file:
        for name, (counts, energy) in regions.items():
            group = file.create_group(name)
            axes = ["."] * (counts.ndim - 1) + ["energy"]
            group.attrs.update(NX_class="NXdata", signal="counts", axes=axes)
            group["counts"], group["energy"] = counts, energy
    Path("gold.toml").write_text(model_text(TIED))


def drawn(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def test_the_worked_example(command):
    Path("tantalum.toml").write_text(in_manual("toml"))
    runs = [command(*shlex.split(line, comments=True)[1:]) for line in in_manual("sh").splitlines()]
    assert not any(run.code or "warning" in run.err for run in runs)
    assert re.search(r"suboxide +22\.9\d", runs[1].out)
    assert Path("tantalum.png").exists()
    assert Path("interface.png").exists()
    assert_refused(command("plot simulated_oxide.fit.h5 --index 3:5"), "one spectrum of a fit")

    names = {}
    exec(in_manual("python"), names)
    fit, truth = names["fit"], read_truth("simulated_oxide.h5")
    assert_same(fp.load("simulated_oxide.fit.h5")["Ta 4f"], fit)
    true_totals = np.bincount(truth["spectrum"], truth["area"])
    np.testing.assert_allclose(fit.area.sum(axis=0), true_totals, rtol=0.04)
    assert names["shares"][1].argmax() in range(28, 33)
    np.testing.assert_allclose(fit.position[0, [0, -1]], [22.0, 21.7], atol=0.03)
    assert not fit.status.any()


def test_a_proposed_model_can_be_passed_back(command):
    command("simulate oxide")
    run = command("fit simulated_oxide.h5 -o proposed.h5")
    text = re.search(r"^# The proposed.*?(?=^Analysed)", run.out, re.DOTALL | re.MULTILINE)[0]
    assert [entry["doublet"] for entry in tomllib.loads(text).values()] == ["Ta 4f"] * 3
    Path("model.toml").write_text(text)
    assert command("fit simulated_oxide.h5 --model model.toml -o again.h5").code == 0
    proposed, again = (fp.load(name)["Ta 4f"] for name in ("proposed.h5", "again.h5"))
    assert_same(again, proposed)
    np.testing.assert_allclose(proposed.energy, [21.7, 22.9, 26.65], atol=0.1)


def test_a_model_goes_to_the_narrow_scans_that_cover_it(command):
    survey = np.linspace(0, 1000, 192)
    write_regions(wide=(gold(2), survey), Au=(gold(2), ENERGY), C=(gold(2), ENERGY + 200))
    run = command("fit in.h5 --model gold.toml")
    assert "left out, unless named with --region: wide, C" in run.err
    assert list(fp.load("in.fit.h5")) == ["Au"]
    assert_refused(command("fit in.h5 --model gold.toml --region C"), "is outside the range")


def test_bad_model_files(command):
    write_regions(Au=(gold(2), ENERGY))
    assert_refused(command("fit in.h5 --model none.toml"), "cannot read the model")
    Path("bad.toml").write_text("[metal\n")
    assert_refused(command("fit in.h5 --model bad.toml"), "is not TOML")
    Path("bad.toml").write_text("[metal]\nplace = 84\n")
    assert_refused(command("fit in.h5 --model bad.toml"), "component 'metal': there is no key")
    assert not Path("in.fit.h5").exists()


@pytest.mark.parametrize("jobs_done", [2, 8])
def test_a_stopped_run_is_resumed(command, monkeypatch, jobs_done):
    write_regions(Au=(gold(6000).astype("u2"), ENERGY))
    words = "fit in.h5 --model gold.toml --memory 1MB --threads 1 -o"
    command(words, "whole.h5")
    runs, run = [], job.Job.run

    def stopping(*arguments):
        runs.append(None)
        if len(runs) == jobs_done + 1:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(journal, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(job.Job, "run", stopping)
    assert command(words, "out.h5").code == 130
    assert command(words, "out.h5", "--resume").code == 0
    assert_same(fp.load("out.h5")["Au"], fp.load("whole.h5")["Au"])


def test_the_picture_of_one_spectrum():
    counts = gold(4)
    fit = fitted(counts)
    figure = fit.plot(spectrum=2)
    (data,), (envelope,), (residual,) = (
        [line.get_ydata() for line in drawn(figure, gid)]
        for gid in ("data", "envelope", "residual")
    )
    np.testing.assert_array_equal(data, counts[2])
    np.testing.assert_array_equal(envelope, fit.curves(2).envelope)
    np.testing.assert_allclose(residual, data - envelope)
    assert len(drawn(figure, "component")) == 2


def test_the_picture_of_a_profile():
    fit = fitted(gold(20, metal=np.linspace(50, 200, 20)))
    metal, oxide, shift, misfit = (line.get_ydata() for line in drawn(fit.plot(), "trend"))
    np.testing.assert_allclose([metal, oxide, misfit], [*fit.area, fit.misfit])
    np.testing.assert_allclose(shift, fit.position[0] - fit.energy[0], atol=1e-9)


@pytest.mark.parametrize(("position", "shifts"), [(84.0, 1), ({"shared": 84.0}, 0)])
def test_a_map_has_a_shift_only_where_a_position_is_free(position, shifts, tmp_path):
    model = {"$x_" if k else "metal": e for k, e in enumerate(gold_model(position).values())}
    figure = fitted(gold(30).reshape(5, 6, -1), model).plot()
    assert sum(len(axes.images) for axes in figure.axes) == 3 + shifts
    figure.savefig(tmp_path / "a.png", dpi=30)
