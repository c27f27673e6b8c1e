"""A file that is cut short or changed gives a result or a one-line error, and nothing else."""

import io
import warnings
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from . import files, igor_files, thermo_files
from .files import ENERGY, casa, counts, omicron, table

pytestmark = pytest.mark.filterwarnings("error")

VALUES = counts(2)


def _workbook():
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Binding energy", "a", "b"], *np.c_[ENERGY, VALUES.T].tolist()]:
        workbook.active.append(row)
    workbook.save(file)
    return file.getvalue()


def _hdf5():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        files.nxxps_entry(file, "C1s", VALUES)
    return buffer.getvalue()


def _vamas(mode, scan="REGULAR"):
    options, columns = {}, VALUES
    if scan == "IRREGULAR":
        options = {"abscissa": (), "ordinates": [("Kinetic Energy", "eV"), ("Intensity", "d")]}
        columns = [np.c_[ENERGY, spectrum] for spectrum in VALUES]
    blocks = [
        files.vamas_block(c, mode=mode, variables=[i], **options) for i, c in enumerate(columns)
    ]
    return files.vamas(blocks, mode=mode, scan=scan, variables=[("Etch Time", "s")])


_SPECS_CURVES = "".join(files.specs_curve(v, f"Cycle: {i}, Curve: 0") for i, v in enumerate(VALUES))
_MAP_LINE = [[thermo_files.ENERGY_AXIS], [thermo_files.Y_AXIS]]
SAMPLES = {
    "vamas": _vamas("MAPDP"),
    "irregular vamas": _vamas("NORM", "IRREGULAR"),
    "phi": files.phi({"C1s": (290, -0.25, VALUES)}, across="cyc", times=[0, 30]),
    "specs": (files.SPECS_HEADER + files.specs_region("C1s") + _SPECS_CURVES).encode(),
    "scienta": files.scienta_file(files.scienta(VALUES[None])).encode(),
    "csv": table("BE,a,b", ENERGY, VALUES.T).encode(),
    "long table": table(
        "n,BE,a", np.repeat([1, 2], 40), np.tile(ENERGY, 2), VALUES.ravel()
    ).encode(),
    "interleaved table": table(
        "BE,n,a", np.repeat(ENERGY, 2), np.tile([1, 2], 40), VALUES.T.ravel()
    ).encode(),
    "side by side": table("BE,a,BE,a", ENERGY, VALUES[0], ENERGY + 250, VALUES[1]).encode(),
    "sideways": table("depth," + ",".join(map(str, ENERGY)), [0, 5], VALUES).encode(),
    "casaxps": casa("foil", VALUES[0]).encode(),
    "omicron": (omicron(1, "a", VALUES[0]) + omicron(2, "b", VALUES[1])).encode(),
    "emsa": files.emsa(VALUES[0], per_row=2).encode(),
    "avg": thermo_files.avg(VALUES, _MAP_LINE),
    "itx": igor_files.itx(igor_files.itx_block(VALUES.T), 'X SetScale/P x 290,-0.25,"eV", C1s'),
    "vgd": thermo_files.vgd(VALUES, _MAP_LINE),
    "ibw": igor_files.wave(VALUES.T),
    "pxt": igor_files.packed(igor_files.wave(VALUES.T)),
    "xls": files.xls({"C1s": [["BE", "a", "b"], *np.c_[ENERGY, VALUES.T].tolist()]}),
    "workbook": _workbook(),
    "hdf5": _hdf5(),
}
BINARY = ("phi", "vgd", "ibw", "pxt", "xls", "workbook", "hdf5")
OF_STATED_LENGTH = (*BINARY, "vamas", "irregular vamas", "scienta", "avg", "itx")
WORDS = b'0 -1 1e308 -1e308 1e999 nan inf 99999999999999999999 1e-320 , ; " # \xff\xfe\x00\x01'
PATCHES = st.sampled_from([b"", b"\n", b"\r", b"\t", *WORDS.split()]) | st.binary(max_size=4)
EDITS = st.lists(
    st.tuples(st.integers(0, 2**32), st.integers(0, 8), PATCHES), min_size=1, max_size=4
)
many = settings(max_examples=50, suppress_health_check=list(HealthCheck))


def outcome(read, data):
    """The values of each stack, or None after an orderly refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)
        try:
            with read(data) as file:
                return [np.asarray(stack) for stack in file.values()]
        except FastpeaksError as error:
            message = str(error)
    assert "input" in message
    assert "\n" not in message
    return None


def scattered(number, length):
    """Hypothesis favours small numbers, which would only ever hit a file's first bytes."""
    return number * 2654435761 % length


def mutated(data, edits, in_place=False):
    data = bytearray(data)
    for where, length, patch in edits:
        start = scattered(where, len(data))
        data[start : start + (len(patch) if in_place else length)] = patch
    return bytes(data)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(read, name):
    assert_array_equal(np.vstack(outcome(read, SAMPLES[name]))[0], VALUES[0])


@pytest.mark.parametrize("name", SAMPLES)
@many
@given(where=st.integers(0, 2**32))
def test_truncation(read, name, where):
    data = SAMPLES[name]
    found = outcome(read, data[: scattered(where, len(data))])
    if found and name in OF_STATED_LENGTH:
        assert_array_equal(found[0], VALUES)


@pytest.mark.parametrize("name", SAMPLES)
@many
@given(edits=EDITS)
def test_changed_bytes(read, name, edits):
    outcome(read, mutated(SAMPLES[name], edits, in_place=name in BINARY))


@pytest.mark.parametrize("name", [name for name in SAMPLES if name not in BINARY])
@many
@given(edits=EDITS)
def test_changed_lines(read, name, edits):
    lines = SAMPLES[name].split(b"\n")
    for where, how, patch in edits:
        index = scattered(where, len(lines))
        line = lines[index]
        lines[index : index + 1] = {0: [], 1: [line, line], 2: [patch, line]}.get(how, [patch])
    outcome(read, b"\n".join(lines))


@many
@given(edits=EDITS)
def test_a_changed_sheet_in_a_sound_archive(read, edits):
    original = zipfile.ZipFile(io.BytesIO(SAMPLES["workbook"]))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in original.namelist():
            data = original.read(name)
            archive.writestr(name, mutated(data, edits) if "sheet1" in name else data)
    outcome(read, buffer.getvalue())
