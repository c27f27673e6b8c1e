"""Runs are stopped in the middle of a write to disk, which is the worst moment."""

import itertools
import multiprocessing
import os
import random
import signal
from pathlib import Path

import h5py
import pytest

import fastpeaks as fp
from fastpeaks._engine import Blocks
from fastpeaks._results import draft, peak_file, rollback
from tests.results.tables import assert_same
from tests.results.test_output import disk_full_at

from .inputs import assert_refused, spectra, table_rows, write_regions

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")

DETECT = "detect in.h5 --method der bgd"
BLOCK = 10


@pytest.fixture(autouse=True)
def _many_checkpoints(command, monkeypatch):
    def in_small_blocks(self, task, first=0, multiple=1):
        def split(rows, start):
            return [task(rows[i : i + BLOCK], start + i) for i in range(0, len(rows), BLOCK)]

        return itertools.chain.from_iterable(whole_blocks(self, split, first, multiple))

    whole_blocks = Blocks.map
    monkeypatch.setattr(Blocks, "map", in_small_blocks)
    monkeypatch.setattr(draft, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(peak_file, "CHUNK_ROWS", 128)
    write_regions("in.h5", {"a": spectra(30, 10), "b": spectra(seed=1), "c": spectra(150, seed=2)})


def signalled_at_write(monkeypatch, number, which=signal.SIGKILL):
    """The signal comes when half of that write is done. Returns the count of writes."""
    writes, write_all = itertools.count(), rollback._write_all

    def write(file, data):
        half = len(data) // 2
        write_all(file, data[:half])
        if next(writes) == number:
            # As if raised in the module's own code, where a real one would find the program.
            eval(
                "raise_signal(which)",
                vars(rollback),
                {"raise_signal": signal.raise_signal, "which": which},
            )
        write_all(file, data[half:])

    monkeypatch.setattr(rollback, "_write_all", write)
    return writes


def kill(command, words, at_write):
    def run():
        signalled_at_write(pytest.MonkeyPatch(), at_write)
        command(words)

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL


def assert_same_files(one, other):
    if one.endswith(".csv"):
        assert Path(one).read_text() == Path(other).read_text()
        return
    one, other = fp.load(one), fp.load(other)
    assert list(one) == list(other)
    for key in one:
        assert_same(one[key], other[key])


def spectra_analysed(run):
    return int(run.out.split("Analysed ")[1].split()[0])


@pytest.mark.parametrize("suffix", [".h5", ".csv"])
def test_a_run_killed_at_20_random_moments_gives_the_same_result(command, monkeypatch, suffix):
    with monkeypatch.context() as patch:
        writes = signalled_at_write(patch, None)
        whole = command(f"{DETECT} -o whole{suffix}")
    moments = random.Random(suffix).sample(range(next(writes) // 12), 20)
    for moment in moments:
        kill(command, f"{DETECT} -o out{suffix} --resume --threads {1 + moment % 2}", moment)
        assert not Path(f"out{suffix}").exists()
    last = command(f"{DETECT} -o out{suffix} --resume")
    assert last.code == 0
    assert spectra_analysed(last) < spectra_analysed(whole) / 2
    assert table_rows(last.out) == table_rows(whole.out)
    assert_same_files(f"out{suffix}", f"whole{suffix}")
    assert not Path(f"out{suffix}.partial").exists()


def test_ctrl_c_is_resumed(command, monkeypatch):
    command(f"{DETECT} -o whole.h5")
    with monkeypatch.context() as patch:
        signalled_at_write(patch, 500, signal.SIGINT)
        code, _, err = command(f"{DETECT} -o out.h5")
    assert (code, len(err.splitlines()), "--resume" in err) == (130, 1, True)
    assert spectra_analysed(command(f"{DETECT} -o out.h5 --resume")) < 451
    assert_same_files("out.h5", "whole.h5")


@pytest.mark.parametrize(("suffix", "share"), [(".h5", 0.6), (".csv", 0.99)])
def test_a_full_disk_is_resumed(command, suffix, share):
    command(f"{DETECT} --k 1 -o whole{suffix}")
    with disk_full_at(int(share * Path(f"whole{suffix}").stat().st_size)):
        stopped = command(f"{DETECT} --k 1 -o out{suffix}")
    assert_refused(stopped, "make room.*--resume")
    assert spectra_analysed(command(f"{DETECT} --k 1 -o out{suffix} --resume")) < 451
    assert_same_files(f"out{suffix}", f"whole{suffix}")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--points 7", "points of der has changed from 11 to 7"),
        ("--preset aes", "points of der has changed"),
        ("--gain 2", "--gain has changed from auto to 2.0"),
        ("--method pb", "--method has changed"),
        ("--region a", "--region has changed from a b c to a"),
        ("--range 400 450", "--range has changed"),
        ("--bin 5", "--bin has changed"),
    ],
)
def test_other_parameters_are_refused_and_the_work_is_kept(command, flags, cause):
    command(f"{DETECT} -o whole.h5")
    kill(command, DETECT, 500)
    assert_refused(command(f"{DETECT} --resume {flags}"), f"cannot resume.*{cause}")
    assert spectra_analysed(command(f"{DETECT} --resume")) < 451
    assert_same_files("in.peaks.h5", "whole.h5")


def test_a_changed_input_is_refused_though_its_size_and_date_are_the_same(command):
    command(f"{DETECT} -o whole.h5")
    kill(command, DETECT, 500)
    before = Path("in.h5").stat()
    with h5py.File("in.h5", "r+") as file:
        file["a/counts"][0, 3, 7] += 1
    os.utime("in.h5", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert_refused(command(f"{DETECT} --resume"), "the input has changed")
    afresh = command(DETECT)
    assert (afresh.code, spectra_analysed(afresh), "afresh" in afresh.err) == (0, 451, True)


@pytest.mark.parametrize("lost", ["start", "table", "end"])
def test_work_that_a_power_cut_has_damaged_is_refused(command, lost):
    kill(command, DETECT, 500)
    folder = Path("in.peaks.h5.partial")
    rollback.roll_back(folder / "draft.h5", folder / "undo")
    with h5py.File(folder / "draft.h5") as file:
        table = file["a (der)/height"].id.get_chunk_info(0).byte_offset
    with (folder / "draft.h5").open("r+b") as file:
        if lost == "end":
            file.truncate(table)
        else:
            file.seek(table if lost == "table" else 0)
            file.write(bytes(64))
    assert_refused(command(f"{DETECT} --resume"), "work is damaged.*start afresh$")
    assert command(DETECT).code == 0


def test_only_files_that_are_done_in_the_same_way_are_skipped(command):
    write_regions("more.h5", {"a": spectra(3)})
    command("detect in.h5 --method der")
    out = command("detect in.h5 more.h5 --method der --resume").out
    assert ("in.h5 is already done" in out, "Analysed 3 spectra" in out) == (True, True)
    assert "already done" not in command("detect in.h5 --method der --k 4 --resume").out
