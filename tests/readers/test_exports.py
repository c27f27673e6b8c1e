"""The tables that instrument and analysis programs export."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import (
    ENERGY,
    FLAT,
    MANY,
    PEAK,
    TIMES,
    Y,
    avantage,
    casa,
    counts,
    omicron,
    rows,
    table,
    xls,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_augerscan(read):
    title = "Element {}; Region {} of 2; Time Per Step 50; Sweeps 5; Photon Energy 1486.6; XPS;\n"
    text = title.format("", 1) + rows(ENERGY, Y) + title.format("O 1s", 2) + rows(ENERGY + 250, Y)
    file = read(text)
    assert list(file) == ["Region 1", "O 1s"]
    assert (file["O 1s"].dwell_time, file["O 1s"].scans) == (0.05, 5)


def test_casaxps_components_with_no_background_or_envelope(read):
    file = read(table("B.E.,Cycle 0:foil:C 1s:CPS,C-C,C-O", ENERGY, Y, PEAK, PEAK / 2))
    assert_array_equal(file["C 1s"], Y)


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


def test_omicron(read):
    file = read(omicron(1, "clean", MANY[0]) + omicron(2, "", MANY[1]))
    assert list(file) == ["clean", "Region 2"]
    assert_array_equal(file["Region 2"], MANY[1])
    assert (file["clean"].dwell_time, file["clean"].scans) == (0.2, 4)
    with pytest.warns(FastpeaksWarning, match="30 of the 40 rows"):
        read(omicron(1, "cut", Y[:30]))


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


NAME, UNITS = ["Binding Energy (E)"], ["eV", None] + ["Counts / s"] * 60
ETCH = [None, "Etch Time", *TIMES.tolist()]
LEVELS = [None, "Etch Level", *range(60)]


@pytest.mark.parametrize(
    "header",
    [
        [ETCH, NAME, UNITS],
        [NAME, ETCH, UNITS],
        [NAME, UNITS, ETCH],
        [NAME + ETCH[1:], ["eV", "s", *UNITS[2:]]],
        [NAME, ["eV", *ETCH[1:]]],
        [ETCH, LEVELS, NAME, UNITS],
        [NAME, UNITS, ETCH, LEVELS],
        [NAME + ETCH[1:], ["eV", *LEVELS[1:]]],
        [NAME + ETCH[1:], LEVELS, UNITS],
        [ETCH, NAME + LEVELS[1:], UNITS],
    ],
)
def test_avantage_profile(read_sheets, header):
    sheet = avantage(header[:-1], header[-1], counts(60).T)
    amounts = [["Etch Time", "C1s"], ["s", "Atomic %"], *np.c_[TIMES, 100 - TIMES / 20].tolist()]
    line = [["X", "C1s"], ["µm", "Atomic %"], *amounts[2:]]
    peaks = [["Peak BE", "Height"], *np.c_[ENERGY, Y].tolist()]
    (stack,) = read_sheets({"C1s": sheet, "Depth": amounts, "Line": line, "Peaks": peaks}).values()
    assert_array_equal(stack, counts(60))
    assert_array_equal(stack.binding_energy, ENERGY)
    assert stack.axes[0].name == "Etch Time"
    assert_array_equal(stack.axes[0].values, TIMES)


def test_avantage_with_its_settings_beside_the_header(read_sheets):
    beside = [[*NAME, None, None, None, "Source Gun Type", "Al K Alpha"]]
    sheet = avantage(beside, [*UNITS[:3], None, "Number of Scans", 10], Y)
    assert_array_equal(read_sheets({"C1s": sheet})["C1s"].binding_energy, ENERGY)


def test_avantage_in_excels_old_format(read):
    sheet = avantage([NAME], UNITS[:3], Y)
    sheet[-1][-1] = "#DIV/0!"
    stack = read(xls({"C1s Scan": sheet, "Titles": [["Sample", "foil"]]}))["C1s Scan"]
    assert_array_equal(stack, np.r_[Y[:-1], np.nan])
    assert_array_equal(stack.binding_energy, ENERGY)


def xpspeak(header):
    """Columns between blanks, of which all but the first two cover only the middle rows."""
    lines = rows(ENERGY, Y, PEAK, FLAT, separator="   ").splitlines()
    cut = [line if 10 <= i < 30 else line.rsplit("   ", 2)[0] for i, line in enumerate(lines)]
    return "\n".join([header, *cut, ""])


def test_xpspeak_fits_only_part_of_a_scan(read):
    assert_array_equal(read(xpspeak("B.E.(eV)   Raw Intensity   Peak Sum   Background"))["data"], Y)


def test_short_rows_are_refused_if_they_may_have_shifted_a_spectrum(read):
    text = xpspeak("B.E.(eV)   a   b   c")
    with pytest.raises(FastpeaksError, match="more or fewer values"):
        read(text, columns="a,b")
    assert_array_equal(read(text, columns="a")["data"], Y)


@pytest.mark.parametrize("shift", [0, 0.3])
def test_khervefitting(read_sheets, shift):
    function = np.linspace(0.82, 0.81, 40)
    component = np.where(abs(ENERGY - 285) < 2, PEAK, Y)  # outside the fit, it repeats the data
    names = ["Binding Energy", "Corrected Data", "Raw Data", "Transmission", "BE", "Residuals"]
    names += ["Background", "Calculated Fit", "C1s p1", None, "Experimental Description"]
    columns = [ENERGY, Y, Y * function, function, ENERGY + shift, Y - component]
    sheet = np.c_[*columns, np.minimum(Y, component), component, component].tolist()
    for row, value in zip(sheet, [1486.68, 20, "FAT", *[1e37, 0.1] * 5], strict=False):
        row += [None, "Setting", value]
    (stack,) = read_sheets({"C1s": [names, *sheet]}).values()
    assert_array_equal(stack, Y)
    assert stack.transmission is None  # it is corrected already


NIMS = "#title,demo\n#x,Binding Energy,eV,reverse\n#y,Intensity,cps\n#z,Sputter Time,min\n"
NIMS += "#legend,C1s,O1s\n##comment,SPECTRUM\n\n"


def test_a_legend_names_pairs_of_columns(read):
    file = read(NIMS + table("", ENERGY, MANY[0], ENERGY + 250, MANY[1]))
    assert_array_equal([file["C1s"], file["O1s"]], MANY[:2])
    assert_array_equal(file["O1s"].binding_energy, ENERGY + 250)
    assert file["O1s"].units == "cps"


@pytest.mark.parametrize("gap", ["\n", ""])
def test_a_legend_names_profiles_with_a_blank_corner(read, gap):
    file = read(NIMS + gap.join(table(",0,1,2", ENERGY + shift, MANY.T) for shift in (0, 250)))
    assert_array_equal([file["C1s"], file["O1s"]], [MANY, MANY])
    (axis,) = file["O1s"].axes
    assert (axis.name, axis.units, axis.values.tolist()) == ("Sputter Time", "min", [0, 1, 2])


def test_one_header_for_several_scans_with_their_currents(read):
    header = "Photon Energy: 650 eV\nNumber of scan : 3\n\nKE\tCPS\tIe (mA)\tIp (A)\tCPS/Ip\n\n"
    currents = np.random.default_rng(0).normal([150, 3e-11], [0.01, 1e-13], (40, 2))
    scans = (rows(ENERGY, y, currents, y / currents[:, 1]) for y in MANY)
    (stack,) = read(
        header + "".join(f"\nScan : \t{i}\n\n{s}" for i, s in enumerate(scans))
    ).values()
    assert_array_equal(stack, MANY)
    assert_array_equal(stack.binding_energy, 650 - ENERGY)


@pytest.mark.parametrize("lengths", [(40, 12), (12, 40)])
def test_a_legend_names_pairs_of_unequal_length(read, lengths):
    pairs = [
        rows(energy[:n], y[:n], separator=",").split() + [","] * (40 - n)
        for energy, y, n in zip((ENERGY, ENERGY + 250), MANY, lengths, strict=False)
    ]
    file = read(NIMS + "\n".join(map(",".join, zip(*pairs, strict=True))) + "\n")
    assert_array_equal(file["C1s"], MANY[0, : lengths[0]])
    assert_array_equal(file["O1s"], MANY[1, : lengths[1]])


def test_kratos_vision(read):
    names = "Kinetic Energy(eV),Binding Energy(eV),Intensity(Counts),Intensity(Counts/sec)"
    text = table(f"{names},Transmission Value", 1486.6 - ENERGY, ENERGY, Y, Y / 0.26, ENERGY / 99)
    (stack,) = read(text).values()
    assert_array_equal([stack, stack.binding_energy], [Y, ENERGY])
    assert_allclose(stack.transmission, ENERGY / 99)


def test_kratos_vision_names_its_regions(read):
    def dataset(title, energy, values):
        names = "Kinetic Energy(eV),Binding Energy(eV),Intensity(cps)"
        return f"Dataset {title}\n" + table(names, 1486.6 - energy, energy, values)

    text = dataset("C 1s:2(new)", ENERGY, MANY[0]) + dataset("O 1s:3(new)", ENERGY + 250, Y)
    file = read(text + dataset("C 1s:5(aged)", ENERGY, MANY[1]))
    assert list(file) == ["C 1s", "O 1s"]
    assert file["C 1s"].axes[0].values.tolist() == ["new", "aged"]


def test_omicron_layers_that_are_not_in_use(read):
    layer = "Layer\tEnabled\tNotes\n2\tFalse\t\nEnergy\tCounts\n" + rows(ENERGY, 0 * Y)
    file = read(omicron(1, "clean", Y) + layer)
    assert list(file) == ["clean"]
    assert "not in use" in file.skipped[-1]


@pytest.mark.parametrize(("title", "counting_time"), [("C1s Scan", 2.5), ("C1s Snap", None)])
def test_avantage_acquisition_parameters(read_sheets, title, counting_time):
    settings = {
        "Total acquisition time": "1 mins 40.0 secs",
        "Number of Scans": 10,
        "Source Gun Type": "Al K Alpha",
        "Analyser Mode": "CAE : Pass Energy 50.0 eV",
    }
    top = [[*[None] * 7, *setting] for setting in settings.items()] + [[f"C:\\{title}.VGD"]]
    stack = read_sheets({title: top + avantage([NAME], UNITS[:3], Y)})[title]
    assert (stack.photon_energy, stack.pass_energy, stack.analyser_mode) == (1486.68, 50, "FAT")
    assert stack.counting_time == counting_time


@pytest.mark.parametrize("times", [1, 2])
def test_each_scan_may_repeat_its_last_row(read, times):
    index = [*range(40), *[39] * times]
    file = read("".join(rows(ENERGY[index], y[index]) for y in MANY))
    assert_array_equal(file["data"], MANY)
    assert "the row above it again" in file.skipped[0]


def test_components_may_stand_left_of_the_data(read):
    text = table("BE,C-C,Background,Envelope,Counts", ENERGY, PEAK, FLAT, PEAK, Y)
    assert_array_equal(read(text)["data"], Y)


@pytest.mark.parametrize("gap", ["", ","])
def test_a_long_description_left_of_the_data(read, gap):
    notes = [f"setting,{'none given' if i % 8 == 7 else i % 3},{gap}" for i in range(19)]
    lines = rows(ENERGY, Y, separator=",").splitlines()
    body = map("".join, zip(notes + [f",,{gap}"] * 21, lines, strict=True))
    (stack,) = read("\n".join([f"Key,Value,{gap}BE,Counts", *body, ""])).values()
    assert_array_equal([stack.binding_energy, stack], [ENERGY, Y])


@pytest.mark.parametrize("title", ["Etch time (s),{}\n", "# Etch time = {} s\n"])
def test_a_value_above_each_table_becomes_the_coordinate(read, title):
    tables = (title.format(30 * i) + table("BE,Counts", ENERGY, y) for i, y in enumerate(MANY))
    (axis,) = read("".join(tables))["data"].axes
    assert (axis.name, axis.units, axis.values.tolist()) == ("Etch time", "s", [0, 30, 60])


def test_a_dwell_time_of_minutes_is_not_believed(read):
    assert read("Dwell=100\n" + rows(ENERGY, Y))["data"].dwell_time is None


@pytest.mark.parametrize("name", ["Bindungsenergie", "结合能", "結合エネルギー"])
def test_binding_energy_in_other_languages(read, name):
    assert read(table(f"{name},I", ENERGY, Y))["data"].energy_kind == "binding"


def test_avantage_profile_with_symbols_and_a_row_of_units_for_each_axis(read_sheets):
    etch_time = [[None, "Etch Time (EtchTime)", 0, 30, 60], [None, "s"]]
    level = [[None, "Etch Level (EtchLevel)", 0, 1, 2]]
    sheet = avantage([*etch_time, *level, NAME], UNITS[:5], MANY.T)
    (axis,) = read_sheets({"C1s": sheet})["C1s"].axes
    assert (axis.name, axis.units, axis.values.tolist()) == ("Etch Time", "", [0, 30, 60])
