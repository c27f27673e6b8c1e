"""`fastpeaks.open` and `fastpeaks info`, whatever the format."""

import gzip

import pytest

import fastpeaks as fp
from fastpeaks._cli import main
from fastpeaks._errors import FastpeaksError
from fastpeaks._readers import raw_file

from .files import counts, vamas, vamas_block

pytestmark = pytest.mark.filterwarnings("error")

BLOCKS = [vamas_block(spectrum, variables=[30 * i]) for i, spectrum in enumerate(counts(3))]
PROFILE = vamas(
    [*BLOCKS, vamas_block(counts(), name="&fit", variables=[0])], variables=[("Etch", "s")]
)


def test_an_unknown_region_lists_the_others(read):
    file = read(PROFILE)
    assert "O 1s" not in file
    with pytest.raises(FastpeaksError, match="choose from 'C 1s'"):
        file["O 1s"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(PROFILE), "with gzip"),
        (b"PK\3\4", "not an .xlsx"),
        (bytes(range(256)), "no format"),
        (b"CDF\1\0\0", "netCDF 3"),
        (b"IGOR\nWAVES w\n", "Igor text"),
        (b";====\n;Dump of DataSpace 'a'", "Avantage .avg"),
    ],
)
def test_files_of_no_use(read, content, message):
    with pytest.raises(FastpeaksError, match=message):
        read(content)


def test_paths_of_no_use(tmp_path):
    with pytest.raises(FastpeaksError, match="is a folder"):
        fp.open(tmp_path)
    with pytest.raises(FastpeaksError, match="check the path"):
        fp.open(tmp_path / "missing")


def test_overrides_are_for_hdf5(read):
    with pytest.raises(FastpeaksError, match="leave out --axis"):
        fp.open(read(PROFILE).path, axis=0)


def test_a_file_above_the_limit_is_not_read(read, monkeypatch):
    monkeypatch.setattr(raw_file, "MAX_FILE_BYTES", 100)
    with pytest.raises(FastpeaksError, match="above the limit"):
        read(PROFILE)


def test_info_describes_each_file_and_goes_on_after_a_bad_one(read, capsys, tmp_path):
    status = main(["info", str(tmp_path / "missing"), str(read(PROFILE).path)])
    out, err = capsys.readouterr()
    assert status == 1
    assert err.count("\n") == 1
    for fact in [
        "VAMAS, 1 region, 3 spectra",
        "3 x 40",
        "1196.6 to 1206.35 eV, kinetic, step 0.25 (binding 290 to 280.25)",
        "0 to 60 s",
        "photon energy 1486.6 eV, dwell time 0.1 s, 3 scans",
        "'&fit': a line shape",
    ]:
        assert fact in out
