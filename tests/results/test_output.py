import errno
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

import fastpeaks as fp
from fastpeaks._results.output import Output
from fastpeaks._results.text import distinct_file_names, file_name

from .tables import assert_same, random_peaks

both_types = pytest.mark.parametrize("name", ["a.h5", "a.csv"])


@contextmanager
def disk_full_at(size):
    """Writes beyond this size of a file fail, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@both_types
def test_an_earlier_result_is_replaced_and_keeps_its_permissions(tmp_path, name):
    path = tmp_path / name
    random_peaks((3,)).save(path)
    path.chmod(0o640)
    before = path.read_bytes()
    random_peaks((30,)).save(path)
    assert path.read_bytes() != before
    assert path.stat().st_mode & 0o777 == 0o640


@both_types
@pytest.mark.parametrize("content", [b"", b"energy,counts\n1,2\n", None])
def test_any_other_file_needs_force(tmp_path, name, content):
    path = tmp_path / name
    if content is None:
        h5py.File(path, "w").close()
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    with pytest.raises(fp.FastpeaksError, match=r"not a fastpeaks result.*--force"):
        random_peaks((3,)).save(path)
    assert path.read_bytes() == before
    random_peaks((3,)).save(path, force=True)
    assert path.read_bytes() != before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_replaced_under_any_name(tmp_path, link):
    (tmp_path / "in.h5").write_text("spectra")
    link(tmp_path / "in.h5", tmp_path / "out.h5")
    with pytest.raises(fp.FastpeaksError, match="is an input"):
        Output(tmp_path / "out.h5", inputs=[tmp_path / "in.h5"], force=True)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no/a.h5", "folder does not exist"),
        ("a.xlsx", r"end its name in \.h5, \.csv"),
        ("folder.h5", "not a regular file"),
        ("protected.h5", "write-protected"),
        ("blocked.h5", "in the way"),
        ("a" * 300 + ".h5", "too long"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_path_is_named(tmp_path, name, cause):
    (tmp_path / "folder.h5").mkdir()
    (tmp_path / "blocked.h5.partial").touch()
    random_peaks((3,)).save(tmp_path / "protected.h5")
    (tmp_path / "protected.h5").chmod(0o444)
    with pytest.raises(fp.FastpeaksError, match=cause):
        random_peaks((3,)).save(tmp_path / name)


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link.h5").symlink_to("real.h5")
    random_peaks((3,)).save(tmp_path / "link.h5")
    assert (tmp_path / "link.h5").is_symlink()
    assert list(fp.load(tmp_path / "real.h5")) == ["data"]


def test_a_file_that_appears_during_the_work_is_spared(tmp_path):
    def write():
        with Output(tmp_path / "a.csv") as output, output.csv(["x"]):
            (tmp_path / "a.csv").write_text("notes")

    with pytest.raises(fp.FastpeaksError, match=r"not a fastpeaks result.* is in .*a_2\.csv"):
        write()
    assert (tmp_path / "a.csv").read_text() == "notes"
    assert (tmp_path / "a_2.csv").read_text().startswith("x,")


def hold_open_as_windows_does(monkeypatch, path):
    """From now on, nothing can be renamed onto the path."""
    replace = Path.replace

    def refusing(self, target):
        if Path(target) == path:
            raise PermissionError(errno.EACCES, "used by another process")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(tmp_path, monkeypatch):
    random_peaks((3,)).save(tmp_path / "a.csv")
    hold_open_as_windows_does(monkeypatch, tmp_path / "a.csv")
    with pytest.raises(fp.FastpeaksError, match="open in another program"):
        Output(tmp_path / "a.csv", force=True)


def test_an_output_that_is_opened_during_the_work_costs_no_work(tmp_path, monkeypatch):
    path, peaks = tmp_path / "a.h5", random_peaks((30,))
    random_peaks((3,)).save(path)
    (tmp_path / "a_2.h5").write_text("taken")
    monkeypatch.setattr(os, "fsync", lambda file: hold_open_as_windows_does(monkeypatch, path))
    with pytest.raises(fp.FastpeaksError, match=r"open in another program.* is in .*a_3\.h5"):
        peaks.save(path)
    assert fp.load(path)["data"].shape == (3,)
    assert_same(fp.load(tmp_path / "a_3.h5")["data"], peaks)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.h5", "a_2.h5", "a_3.h5"]


def test_file_names_differ_where_case_and_accents_coding_are_ignored():
    names = ["Survey", "survey", "SURVEY_2", "\u00c5", "A\u030a", file_name("con")]
    expected = ["Survey", "survey_2", "SURVEY_2_2", "\u00c5", "A\u030a_2", "con_"]
    assert distinct_file_names(names) == expected


@both_types
@pytest.mark.parametrize("room", [0, 3000, 100_000])
def test_a_full_disk_leaves_the_earlier_result_and_nothing_else(tmp_path, name, room):
    path, large = tmp_path / name, random_peaks((3000,), block=1000)
    random_peaks((3,)).save(path)
    before = path.read_bytes()
    with pytest.raises(fp.FastpeaksError, match="make room"), disk_full_at(room):
        large.save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_second_run_is_turned_away_until_the_first_dies(tmp_path):
    path, peaks = tmp_path / "a.h5", random_peaks((3,))
    hold = (
        "import sys; from fastpeaks._results.output import Output\n"
        "with Output(sys.argv[1]) as output, output.hdf5('peaks'): print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", hold, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as first:
        first.stdout.readline()
        with pytest.raises(fp.FastpeaksError, match="another run is writing"):
            peaks.save(path)
        assert (tmp_path / "a.h5.partial/draft.h5").exists()
        first.kill()
    assert not path.exists()
    peaks.save(path)
    assert_same(fp.load(path)["data"], peaks)
    assert list(tmp_path.iterdir()) == [path]
