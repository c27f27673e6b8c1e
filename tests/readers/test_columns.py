"""Which columns are taken as what. How numbers are spelled is the subject of test_tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, counts, rows

pytestmark = pytest.mark.filterwarnings("error")

Y, MANY = counts(), counts(3, seed=1)
INDEX, FLAT = np.arange(40), np.full(40, 400)
PEAK = 400 + 3000 * np.exp(-((ENERGY - 285) ** 2))


def table(header, *columns):
    return header + "\n" * bool(header) + rows(*columns, separator=",")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (table("", ENERGY, Y), "unknown"),
        (table("", Y, ENERGY), "unknown"),
        (table("", INDEX, ENERGY, Y), "unknown"),
        (table("x,y", ENERGY, Y), "unknown"),
        (table("Energy (eV),Be 1s", ENERGY, Y), "unknown"),
        (table("E_kin,Au std", ENERGY, Y), "kinetic"),
        (table("counts,BE", Y, ENERGY), "binding"),
        (table(",binding_energy,counts", INDEX, ENERGY, Y), "binding"),
        (table("KE,BE,Intensity", 1482 - ENERGY, ENERGY, Y), "binding"),
        (table("Photon energy,Kinetic energy,Counts", FLAT, ENERGY, Y), "kinetic"),
        (table("B.E.,Counts,Dwell,Error", ENERGY, Y, FLAT, np.sqrt(Y)), "binding"),
        (table("B.E.,Counts,CPS,Normalised", ENERGY, Y, 10 * Y, Y / Y.max()), "binding"),
        (table("B.E.,Counts,Background,C-C", ENERGY, Y, FLAT, PEAK), "binding"),
        (table("B.E.,Raw,Peak 1,Peak 2", ENERGY, Y, PEAK, PEAK / 2), "binding"),
        (table("B.E.,Fit,Raw,C-C,Residual", ENERGY, PEAK, Y, PEAK, Y - PEAK), "binding"),
        (table("B.E.,Background subtracted", ENERGY, Y), "binding"),
        ("Run 7\nPass energy,20\nStep,0.25\n\n" + table("BE,I", ENERGY, Y), "binding"),
        (table("BE,I", ENERGY, Y) + "Total,123456\n", "binding"),
        (table("BE,I", ENERGY, Y) + "\nExported on 2024-05-17\n", "binding"),
    ],
)
def test_one_spectrum(read, text, kind):
    (stack,) = read(text).values()
    assert_array_equal(stack, Y, strict=True)
    assert_array_equal(stack.energy, ENERGY)
    assert (stack.name, stack.energy_kind) == ("data", kind)


@pytest.mark.parametrize(
    ("header", "name", "values"),
    [
        ("", "column", [1, 2, 3]),
        ("BE,top,middle,bulk", "column", ["top", "middle", "bulk"]),
        ("BE,CPS,CPS,CPS", "column", [1, 2, 3]),
        ("Binding energy,0,30,60", "column", [0, 30, 60]),
        (",0,1,2", "column", [0, 1, 2]),
        ("0,1,2,3", "column", [1, 2, 3]),
        ("Etch time (s),0,30,60\nBE,CPS,CPS,CPS", "Etch time", [0, 30, 60]),
    ],
)
def test_many_spectra(read, header, name, values):
    (stack,) = read(table(header, ENERGY, MANY.T)).values()
    assert_array_equal(stack, MANY)
    assert (stack.axes[0].name, stack.axes[0].values.tolist()) == (name, values)


def test_equal_empty_and_flat_spectra_are_still_spectra(read):
    values = np.array([Y, Y, 2 * Y, 0 * Y, FLAT])
    header = "BE," + ",".join(f"counts {i}" for i in range(5))
    assert_array_equal(read(table(header, ENERGY, values.T))["data"], values)


def test_a_table_of_a_few_rows(read):
    assert_array_equal(read("energy,counts\n1,10\n2,20\n3,30\n")["data"], [10, 20, 30])


def test_missing_cells_are_nan_and_an_empty_column_is_noted(read):
    text = table("BE,a,b,c", ENERGY, MANY[:2].T).replace(f"285,{MANY[0, 20]:g},", "285,n/a,")
    file = read(text)
    assert np.argwhere(np.isnan(file["data"])).tolist() == [[0, 20]]
    assert file.skipped == ["column 'c': holds few numbers or none"]


@pytest.mark.parametrize(
    "header", ["C1s BE,C1s,,O1s BE,O1s", "C1s,,,O1s,\nBE (eV),Counts,,BE (eV),Counts"]
)
@pytest.mark.parametrize("lengths", [(40, 25), (25, 40)])
def test_regions_side_by_side(read, header, lengths):
    halves = [
        rows(e[:n], y[:n], separator=",").split() + [","] * (40 - n)
        for e, y, n in zip((ENERGY, ENERGY + 250), MANY, lengths, strict=False)
    ]
    file = read("\n".join([header, *map(",,".join, zip(*halves, strict=True))]))
    assert_array_equal(file["C1s"], MANY[0, : lengths[0]])
    assert_array_equal(file["O1s"], MANY[1, : lengths[1]])
    assert file["O1s"].energy[0] == 540


def test_pairs_of_columns_with_no_header(read):
    first, second = read(table("", ENERGY, MANY[0], ENERGY + 250, MANY[1])).values()
    assert_array_equal([first, second], MANY[:2])


def test_a_long_table_starts_again_for_each_spectrum(read):
    text = table(
        "depth (nm),BE,counts", np.repeat([0, 5, 10], 40), np.tile(ENERGY, 3), MANY.ravel()
    )
    stack = read(text)["data"]
    assert_array_equal(stack, MANY)
    assert (stack.axes[0].name, stack.axes[0].values.tolist()) == ("depth (nm)", [0, 5, 10])


def test_a_long_table_of_regions(read):
    regions = {"O1s": (ENERGY + 250, MANY[0]), "C1s": (ENERGY, MANY[1])}
    body = "".join(f"{n},{row}\n" for n, c in regions.items() for row in table("", *c).split())
    file = read("region,energy,counts\n" + body)
    assert list(file) == ["O1s", "C1s"]
    assert_array_equal(file["C1s"], MANY[1])


@pytest.mark.parametrize(
    ("corner", "labels"),
    [
        ("depth,", ["0,", "5,", "10,"]),
        (",", ["0,", "1,", "2,"]),
        ("name,", ["a,", "b,", "c,"]),
        ("", [""] * 3),
    ],
)
def test_one_spectrum_a_row(read, corner, labels):
    lines = rows(np.r_[[ENERGY], MANY], separator=",").splitlines(keepends=True)
    (stack,) = read("".join(map(str.__add__, [corner, *labels], lines))).values()
    assert_array_equal(stack, MANY)
    assert_array_equal(stack.energy, ENERGY)


@pytest.mark.parametrize(
    "header",
    ["", "," + ",".join(map(str, range(60))), "eV," + ",".join(map(str, range(0, 600, 10)))],
)
def test_more_spectra_than_channels(read, header):
    assert_array_equal(read(table(header, ENERGY, counts(60).T))["data"], counts(60))


def test_a_table_that_could_run_either_way_is_refused(read):
    with pytest.raises(FastpeaksError, match="down or across"):
        read(table("," + ",".join(map(str, ENERGY)), [0, 30, 60], MANY))


def test_settings_above_the_table(read):
    comments = "# Photon energy: 1.2536 keV\n# Dwell time (ms) = 250\n# Number of scans: 5\n"
    stack = read(comments + table("Kinetic energy (keV),c/s", ENERGY / 1000, Y))["data"]
    assert (stack.photon_energy, stack.dwell_time, stack.scans) == (pytest.approx(1253.6), 0.25, 5)
    assert (stack.energy_units, stack.units) == ("keV", "c/s")


def casa(sample, values, shift=0):
    left = rows(1486.6 - ENERGY, values, PEAK, FLAT, PEAK).splitlines()
    right = rows(ENERGY + shift, 10 * values, 10 * PEAK, 10 * FLAT, 10 * PEAK).splitlines()
    return (
        f"Cycle 1:{sample}:C 1s\n\tCharacteristic Energy eV\t1.4866e+003\tAcquisition Time s\t0.1\n"
        "Name\t\tC-C\nPosition\t\t285\nFWHM\t\t1.6\nArea\t\t5300\nLineshape\t\tGL(30)\n"
        "K.E.\tCounts\tC-C\tBackground\tEnvelope\t\tB.E.\tCPS\tC-C\tBackground CPS\tEnvelope CPS\n"
    ) + "".join(f"{a}\t\t{b}\n" for a, b in zip(left, right, strict=True))


@pytest.mark.parametrize("shift", [0, -1.5])
def test_casaxps_with_fits_keeps_the_files_own_binding_energy(read, shift):
    file = read(casa("new", MANY[0], shift) + casa("aged", MANY[1], shift))
    (stack,) = file.values()
    assert_array_equal(stack, MANY[:2])
    assert_allclose(stack.binding_energy, ENERGY + shift)
    assert (stack.name, stack.dwell_time) == ("C 1s", 0.1)
    assert stack.axes[0].values.tolist() == ["new", "aged"]
    assert "'Envelope'" in file.skipped[0]


@pytest.mark.parametrize("cycles", [1, 3])
def test_multipak_has_a_column_for_each_cycle(read, cycles):
    regions = {"C1s": ENERGY, "O1s": ENERGY + 250, "Su1s": ENERGY * 4}
    text = "\n".join(
        table(f"Area1\n\n{name}\n{cycles}", energy, MANY[:cycles].T).replace("\n", "\r\n")
        for name, energy in regions.items()
    )
    file = read(text)
    assert list(file) == list(regions)
    for name, energy in regions.items():
        assert_array_equal(file[name], MANY[:cycles].squeeze())
        assert_array_equal(file[name].energy, energy)


def omicron(number, notes, values):
    return (
        "Region\tEnabled\tStart\tEnd\tStep\tSweeps\tDwell\tNotes\tSweeps-Acquired\n"
        f"{number}\ttrue\t290\t280.25\t-0.25\t5\t0.200\t{notes}\t4\n"
        "Layer\tEnabled\tFormula\n1\tTrue\tCh(1)+Ch(2)\nEnergy\tCounts\n"
    ) + rows(ENERGY[: len(values)], values)


def test_omicron(read):
    file = read(omicron(1, "clean", MANY[0]) + omicron(2, "", MANY[1]))
    assert list(file) == ["clean", "Region 2"]
    assert_array_equal(file["Region 2"], MANY[1])
    assert (file["clean"].dwell_time, file["clean"].scans) == (0.2, 4)
    with pytest.warns(FastpeaksWarning, match="30 of the 40 rows"):
        read(omicron(1, "cut", Y[:30]))


def avantage(names, units, *columns):
    top = [[]] * 6 + [["Axis", "Energy", "Elements=", 40], [], ["C:\\data\\scan.VGD"]] + [[]] * 5
    return top + names + [units] + [[e, None, *row] for e, *row in np.c_[ENERGY, *columns].tolist()]


def test_avantage(read_sheets):
    names = [["Binding Energy (E)", None, None, "C1s A", "Backgnd.", "Envelope", "Residuals"]]
    fitted = avantage(names, ["eV", None] + ["Counts / s"] * 5, Y, PEAK, FLAT, PEAK, Y - PEAK)
    survey = avantage([["Binding Energy (E)"]], ["eV", None, "Counts / s"], MANY[0])
    for row, cells in enumerate([["No. Scans", 10], ["Source Type", "Al K Alpha"]], 18):
        survey[row] += [None, None, *cells]
    peaks = [["Name", "Peak BE", "Atomic %"], ["C1s", 285.0, 70.1], ["O1s", 532.0, 29.9]]
    file = read_sheets({"C1s Scan": fitted, "Survey": survey, "Peak Table": peaks})
    assert list(file) == ["C1s Scan", "Survey"]
    assert_array_equal(list(file.values()), [Y, MANY[0]])
    assert_array_equal(file["Survey"].binding_energy, ENERGY)
    assert any("Peak Table" in note for note in file.skipped)


@pytest.mark.parametrize("times_first", [True, False])
def test_avantage_profile(read_sheets, times_first):
    names = [[None, "Etch Time", 0, 30, 60], ["Binding Energy (E)"]][:: 1 if times_first else -1]
    sheet = avantage(names, ["eV", None] + ["Counts / s"] * 3, MANY.T)
    stack = read_sheets({"C1s Scan": sheet})["C1s Scan"]
    assert_array_equal(stack, MANY)
    assert_array_equal(stack.binding_energy, ENERGY)
    assert (stack.axes[0].name, stack.axes[0].values.tolist()) == ("Etch Time", [0, 30, 60])


def test_a_derivative_is_refused(read):
    assert "differentiated" in read(table("KE,dN(E)/dE", ENERGY, np.gradient(Y)))["data"].refusal


def test_row_numbers_stand_in_with_a_warning(read):
    with pytest.warns(FastpeaksWarning, match="no energies"):
        assert_array_equal(read(table("channel,counts", INDEX, Y))["data"], Y)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            table("BE,I", ENERGY[np.r_[0:20, 21, 20, 22:40]], Y),
            "line 23: .* only rise or only fall",
        ),
        (table("BE,I", ENERGY[np.r_[0:20, 19:39]], Y), "line 22: .* each energy once"),
        (table("BE,I", ENERGY, Y).replace("\n285,", "\n,"), "line 22: .* no energy here"),
        (table("BE,I", ENERGY, Y).replace("\n285,", "\n28S,"), "line 22: '28S'"),
        (table("BE,I", ENERGY, Y).replace("\n285,", "\n285,ca. "), "line 22: 'ca. "),
        (table("Etch time,C,O", INDEX, MANY[:2].T), "no column is an energy"),
        (table("energy,height,fwhm", ENERGY, Y, FLAT), "a list of peaks"),
        (table("counts", Y), "an energy and a count"),
        ("Dear colleague,\nthe spectra follow.\n", "no table of numbers"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(FastpeaksError, match=message):
        read(text)
