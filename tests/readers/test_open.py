"""`fastpeaks.open` and `fastpeaks info`, whatever the format."""

import gzip
import subprocess
import sys

import pytest

import fastpeaks as fp
from fastpeaks._cli import main
from fastpeaks._errors import FastpeaksError
from fastpeaks._readers import raw_file

from .files import ENERGY, Y, counts, table, vamas, vamas_block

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
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not an Avantage .vgd or an unencrypted .xls"),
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


def test_an_option_that_the_format_has_no_use_for(read):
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
    assert "missing: No such file" in err
    for fact in [
        "VAMAS, 1 region, 3 spectra",
        "3 x 40",
        "1196.6 to 1206.35 eV, kinetic, step 0.25 (binding 290 to 280.25)",
        "0 to 60 s",
        "photon energy 1486.6 eV, dwell time 0.1 s, 3 scans",
        "'&fit': a line shape",
    ]:
        assert fact in out


@pytest.mark.parametrize(
    ("header", "start", "message", "kind"),
    [
        ("hv = 21.2\nKE,I", 220, "down to -199 eV", "kinetic"),
        ("hv = 270\nKE,I", 290, "down to -20 eV", "kinetic"),
        ("hv = 21.2\nBE,I", 290, "below its binding energies", "binding"),
        ("hv = 650\nKE,I", 9, "reaches -0.75 eV", "unknown"),
    ],
)
def test_impossible_energies_are_not_derived(read, header, start, message, kind):
    energy = ENERGY - 290 + start
    with pytest.warns(fp.FastpeaksWarning, match=message):
        stack = read(table(header, energy, Y))["data"]
    assert (stack.energy_kind, stack.energy.tolist()) == (kind, energy.tolist())
    assert stack.photon_energy is None or stack.binding_energy is None


def test_a_scan_may_run_past_the_fermi_level(read):
    assert read(table("hv = 282\nKE,I", ENERGY, Y))["data"].binding_energy[0] == -8


def test_a_library_is_imported_only_for_its_own_format(read):
    program = "import sys, fastpeaks; fastpeaks.open(sys.argv[1]); print(*sys.modules)"
    path = read(table("BE,I", ENERGY, Y)).path
    modules = subprocess.check_output([sys.executable, "-c", program, path], text=True).split()
    assert not {"olefile", "xlrd", "igor2", "openpyxl"} & set(modules)
