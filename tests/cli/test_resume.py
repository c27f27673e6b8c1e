"""A stopped run is resumed from the journal of its blocks."""

import itertools
import multiprocessing
import os
import random
import signal
from pathlib import Path

import h5py
import pytest

from fastpeaks._engine import job, journal
from fastpeaks._results import draft
from fastpeaks._results.output import Output
from tests.results.test_output import disk_full_at

from .inputs import assert_refused, assert_same_datasets, spectra, write_regions

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")

DETECT = "detect in.h5 --memory 1MB --method der bgd"
LINES = "lines in.h5 --memory 1MB"
SWEEP = "sweep in.h5 --memory 1MB --method der --points 9 11 --k 2 3 --reference peaks.txt"
JOURNAL = Path("out.h5.partial/journal")


@pytest.fixture(autouse=True)
def _many_checkpoints(command, monkeypatch):
    monkeypatch.setattr(journal, "CHECKPOINT_SECONDS", 0)
    write_regions("in.h5", {"a": spectra(100, 90), "b": spectra(seed=1), "c": spectra(900, seed=2)})
    Path("peaks.txt").write_text("366.6\n411.6\n456.6\n")


@pytest.fixture
def analysed(monkeypatch):
    """The number of spectra in each job that has been run."""
    counts, run = [], job.Job.run

    def counting(self, *arguments):
        counts.append(self.stop - self.start)
        return run(self, *arguments)

    monkeypatch.setattr(job.Job, "run", counting)
    return counts


def kill(command, words, after_blocks):
    def run():
        added, add = itertools.count(1), journal.Journal.add

        def adding(self, record):
            add(self, record)
            if next(added) == after_blocks:
                signal.raise_signal(signal.SIGKILL)

        journal.Journal.add = adding
        command(words)

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL


@pytest.mark.parametrize("words", [DETECT, LINES, SWEEP], ids=lambda words: words.split()[0])
def test_a_run_that_is_killed_again_and_again_gives_the_same_result(command, analysed, words):
    assert command(f"{words} --threads 2 -o whole.h5").code == 0
    whole, blocks, chance = sum(analysed), len(analysed), random.Random(1)
    for turn in range(4):
        kill(command, f"{words} --threads 2 -o out.h5 --resume", 1 + blocks // 5)
        if turn % 2:  # in the middle of a write
            os.truncate(JOURNAL, JOURNAL.stat().st_size - chance.randint(1, 100))
        assert not Path("out.h5").exists()
    analysed.clear()
    assert command(f"{words} --threads 1 -o out.h5 --resume").code == 0
    assert 0 < sum(analysed) < whole / 2
    assert_same_datasets("out.h5", "whole.h5")
    assert not JOURNAL.parent.exists()
    assert "already done" in command(f"{words} -o out.h5 --resume").out


@pytest.mark.parametrize("name", ["detect", "lines", "sweep", "fit", "identify"])
def test_no_command_repeats_a_finished_block(command, analysed, monkeypatch, name):
    """The journal would take a record of any type but arrays and tuples for damage."""

    def stop(output):
        raise KeyboardInterrupt

    words = f"{name} in.h5 --region c"
    assert command(f"{words} -o whole.h5").code == 0
    with monkeypatch.context() as patch:
        patch.setattr(Output, "_put_in_place", stop)
        assert command(f"{words} -o out.h5").code == 130
    analysed.clear()
    assert command(f"{words} -o out.h5 --resume").code == 0
    assert analysed == []
    assert_same_datasets("out.h5", "whole.h5")


def test_a_full_disk_and_a_damaged_record_are_resumed(command):
    command(f"{LINES} -o whole.h5")
    with disk_full_at(Path("whole.h5").stat().st_size // 2):
        stopped = command(f"{LINES} -o out.h5")
    assert_refused(stopped, "make room.*--resume")
    with JOURNAL.open("r+b") as file:
        file.seek(JOURNAL.stat().st_size // 2)
        file.write(b"damage")
    assert command(f"{LINES} -o out.h5 --resume").code == 0
    assert_same_datasets("out.h5", "whole.h5")


def test_ctrl_c_in_the_middle_of_a_write_is_resumed(command, analysed, monkeypatch):
    command(f"{DETECT} -o whole.csv")
    whole = sum(analysed)
    writes, write_all = itertools.count(), draft._write_all

    def interrupted(file, data):
        if next(writes) == 20:  # as if in the module's own code, where a real signal would land
            eval("signal.raise_signal(signal.SIGINT)", vars(draft))
        write_all(file, data)

    with monkeypatch.context() as patch:
        patch.setattr(draft, "_write_all", interrupted)
        code, _, err = command(f"{DETECT} -o out.csv")
    assert (code, len(err.splitlines()), "--resume" in err) == (130, 1, True)
    assert not Path("out.csv").exists()
    analysed.clear()
    assert command(f"{DETECT} -o out.csv --resume").code == 0
    assert sum(analysed) < whole
    assert Path("out.csv").read_text() == Path("whole.csv").read_text()


def test_a_changed_input_is_refused_though_its_size_and_date_are_the_same(command):
    command(f"{DETECT} -o whole.h5")
    kill(command, DETECT, 3)
    before = Path("in.h5").stat()
    with h5py.File("in.h5", "r+") as file:
        file["a/counts"][0, 3, 7] += 1
    os.utime("in.h5", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert_refused(command(f"{DETECT} --resume"), "the input has changed")
    afresh = command(DETECT)
    assert (afresh.code, "afresh" in afresh.err) == (0, True)


def test_only_files_that_are_done_in_the_same_way_are_skipped(command):
    write_regions("more.h5", {"a": spectra(3)})
    command("detect in.h5 --method der")
    out = command("detect in.h5 more.h5 --method der --resume").out
    assert ("in.h5 is already done" in out, "Analysed 3 spectra" in out) == (True, True)
    assert "already done" not in command("detect in.h5 --method der --k 4 --resume").out


def test_the_work_of_another_run_is_refused_and_kept(command):
    command(f"{SWEEP} -o whole.h5")
    kill(command, f"{SWEEP} -o out.h5", 3)
    work = JOURNAL.read_bytes()
    for words, cause in [
        (f"{SWEEP} --k 4", "--k has changed from 2 3 to 2 3 4"),
        (f"{SWEEP} --tolerance 2", "--tolerance has changed"),
        (f"{SWEEP} --region a", "--region has changed"),
        (f"{SWEEP} --bin 5", "--bin has changed from 1 to 5"),
        (LINES, "the command has changed from sweep to lines"),
    ]:
        assert_refused(command(f"{words} -o out.h5 --resume"), f"cannot resume.*{cause}")
    Path("peaks.txt").write_text("366.6\n411.6\n")
    assert_refused(command(f"{SWEEP} -o out.h5 --resume"), "the input has changed")
    assert JOURNAL.read_bytes() == work
    assert "afresh" in command("detect in.h5 --method der -o out.h5").err
    with h5py.File("out.h5") as file:
        assert (file.attrs["kind"], JOURNAL.parent.exists()) == ("peaks", False)
