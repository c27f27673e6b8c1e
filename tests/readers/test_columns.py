"""Which columns are taken as what. How numbers are spelled is the subject of test_tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, FLAT, MANY, PEAK, TIMES, Y, counts, rows, table

pytestmark = pytest.mark.filterwarnings("error")

INDEX = np.arange(40)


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
        (table("BE,raw,background,component:C-C", ENERGY, Y, FLAT + INDEX / 3, PEAK), "binding"),
        (table("", ENERGY, Y, FLAT + INDEX / 3, PEAK / 2, PEAK), "unknown"),
        (table("BE,I", np.r_[ENERGY, ENERGY[-1]], np.r_[Y, Y[-1]]), "binding"),
        (table("B.E.,Raw,Peak 1,Peak 2", ENERGY, Y, PEAK, PEAK / 2), "binding"),
        (table("B.E.,Fit,Raw,C-C,Residual", ENERGY, PEAK, Y, PEAK, Y - PEAK), "binding"),
        (table("B.E.,Background subtracted", ENERGY, Y), "binding"),
        (table("B.E.,Raw,Background,Subtracted", ENERGY, Y, FLAT, Y - FLAT), "binding"),
        (table("B.E.,Raw Intensity,Peak Sum,Peak 1", ENERGY, Y, PEAK, PEAK / 2), "binding"),
        (table("energy,counts,smoothed", ENERGY, Y, PEAK), "unknown"),
        (table("", ENERGY, Y, FLAT, PEAK / 2, PEAK), "unknown"),
        (table("BE,Intensitaet,Untergrund,Summe", ENERGY, Y, FLAT, PEAK), "binding"),
        (table("energy,data,model,diff", ENERGY, Y, PEAK, Y - PEAK), "unknown"),
        (table("BE,C1s,Res_C1s,fit_C1s", ENERGY, Y, PEAK - Y, PEAK), "binding"),
        (table("BE,raw,corrected (raw-bg),bg", ENERGY, Y, Y - FLAT, FLAT), "binding"),
        (table("BE,Counts,Normalized", ENERGY, Y, (Y - Y.min()) / np.ptp(Y)), "binding"),
        (table("KE,Epoch,Seconds,Counts", ENERGY, np.cumsum(MANY[0]), FLAT, Y), "kinetic"),
        ("SOFH\nTechnique: XPS\nEOFH\n" + table("", ENERGY, Y), "unknown"),
        ("BE,I\n" + "".join(f"{e} eV,{y}\n" for e, y in zip(ENERGY, Y, strict=True)), "binding"),
        (table("x,y,dy", ENERGY, Y, np.sqrt(Y)), "unknown"),
        (table("BE,mean,SD", ENERGY, Y, np.sqrt(Y)), "binding"),
        (table("time,KE,counts,I0,Temperature (K)", MANY[0], ENERGY, Y, MANY[1:].T), "kinetic"),
        (table("KE,counts,x,y", ENERGY, Y, FLAT, 2 * FLAT), "kinetic"),
        (table("KE,dN/dE,N(E)", ENERGY, np.gradient(Y), Y), "kinetic"),
        (table("BE,shifted,counts", ENERGY, ENERGY - 1.2, Y), "binding"),
        (table("", ENERGY, 1486.6 - ENERGY, Y), "unknown"),
        (table("Energy Be 1s,counts", ENERGY, Y), "unknown"),
        (table("BE,I", ENERGY, Y) + "0,0\n", "binding"),
        (table("BE,I", ENERGY, Y) + "0,0\n" * 30, "binding"),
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
        ("BE,a,b,c\n,0,30,60", "column", [0, 30, 60]),
        ("0,1,2,3", "column", [1, 2, 3]),
        ("BE,I0,I1,I2", "column", ["I0", "I1", "I2"]),
        ("BE,Be,500 eV,time 3", "column", ["Be", "500 eV", "time 3"]),
        ("BE,I,I,I\neV,cps,cps,cps\n,new,old,hot", "column", ["I new", "I old", "I hot"]),
        (",new,old,hot\nBE,CPS,CPS,CPS", "column", ["new", "old", "hot"]),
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


@pytest.mark.parametrize(("name", "curve"), [("fit", PEAK), ("Sum", MANY.sum(axis=0))])
def test_a_computed_curve_beside_many_spectra(read, name, curve):
    file = read(table(f"BE,a,b,c,{name}", ENERGY, MANY.T, curve))
    assert_array_equal(file["data"], MANY)
    assert name in file.skipped[0]


@pytest.mark.parametrize("is_noisy", [True, False])
def test_no_member_of_a_series_is_taken_for_a_fit(read, is_noisy):
    random, x = np.random.default_rng(0), np.arange(120)
    for _ in range(100):
        level, height = 10 ** random.uniform(-1, 6, 2)
        widths = 10 ** random.uniform(0, 1.3) * random.uniform(0.8, 1.2, (4, 1))
        values = level * (1 + random.choice([0, 0.01]) * x)
        values = values + height * np.exp(-0.5 * ((x - 50) / widths) ** 2)
        values = random.poisson(values) if is_noisy else values.round(random.integers(4))
        assert_allclose(read(table("BE,a,b,c,d", 500 - x, values.T))["data"], values)


def test_samples_side_by_side_on_one_grid_keep_their_names(read):
    text = table("fresh,,used,\nBE,Counts,BE,Counts", ENERGY, MANY[0], ENERGY, MANY[1])
    assert read(text)["data"].axes[0].values.tolist() == ["fresh", "used"]


def test_units_in_every_cell(read):
    cells = zip(ENERGY, MANY[0], MANY[1] + 0.5, strict=True)
    text = "BE;a;b\n" + "".join(f"{e};{a} cps;{b} cps\n" for e, a, b in cells).replace(".", ",")
    with_plain_energies = read(text)["data"]
    assert_array_equal(with_plain_energies, [MANY[0], MANY[1] + 0.5])
    assert with_plain_energies.units == "cps"


@pytest.mark.parametrize("first", [0, 1, 2, 20])
@pytest.mark.parametrize("is_left", [True, False])
def test_notes_beside_a_table(read_sheets, first, is_left):
    notes = [[None, None]] * first + [["Peak BE", "FWHM"], [285, 1.2], ["Pass energy", 20]]
    notes += [[None, None]] * (41 - len(notes))
    spectrum = [["BE", "Counts"], *np.c_[ENERGY, Y].tolist()]
    sides = (notes, spectrum) if is_left else (spectrum, notes)
    file = read_sheets({"C1s": [[*a, None, *b] for a, b in zip(*sides, strict=True)]})
    assert_array_equal(file["C1s"], Y)
    assert_array_equal(file["C1s"].energy, ENERGY)


def test_an_axis_in_millivolts(read):
    with pytest.warns(FastpeaksWarning, match="in meV"):
        assert read(table("Basis[mV],Channel_1", 1000 * ENERGY, Y))["data"].energy_units == "meV"


def test_a_scan_that_ends_at_zero_keeps_its_last_row(read):
    values = np.r_[Y[:-1], 0]
    assert_array_equal(read(table("BE,I", INDEX[::-1] / 2, values))["data"], values)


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


def test_counts_in_front_of_their_energies(read):
    file = read(table("Counts,BE,Counts,BE", MANY[0], ENERGY, MANY[1], ENERGY + 250))
    assert_array_equal(list(file.values()), MANY[:2])
    assert [stack.energy[0] for stack in file.values()] == [290, 540]


@pytest.mark.parametrize("header", ["", "BE,I,BE,I"])
def test_a_short_region_that_is_filled_up_with_zeros(read, header):
    kept = INDEX < 20
    _, short = read(table(header, ENERGY, Y, kept * (ENERGY + 250), kept * MANY[0])).values()
    assert_array_equal(short, MANY[0, :20])
    assert_array_equal(short.energy, ENERGY[:20] + 250)


def test_pairs_of_columns_with_no_header(read):
    first, second = read(table("", ENERGY, MANY[0], ENERGY + 250, MANY[1])).values()
    assert_array_equal([first, second], MANY[:2])


@pytest.mark.parametrize("order", ["C", "F"], ids=["by spectrum", "by energy"])
def test_a_long_table_has_a_row_for_each_value(read, order):
    columns = [*np.meshgrid([0, 5, 10], ENERGY, indexing="ij"), MANY]
    stack = read(table("depth (nm),BE,counts", *(c.ravel(order) for c in columns)))["data"]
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
        ("x,y,", ["0,0,", "0,1,", "1,0,"]),
        (",time,", ["0,0,", "1,30,", "2,60,"]),
    ],
)
def test_one_spectrum_a_row(read, corner, labels):
    lines = rows(np.r_[[ENERGY], MANY], separator=",").splitlines(keepends=True)
    (stack,) = read("".join(map(str.__add__, [corner, *labels], lines))).values()
    assert_array_equal(stack, MANY)
    assert_array_equal(stack.energy, ENERGY)


@pytest.mark.parametrize(
    "header",
    [
        "",
        "," + ",".join(map(str, range(60))),
        "eV," + ",".join(map(str, range(0, 600, 10))),
        "x," + ",".join(f"scan {i}" for i in range(0, 600, 10)),
    ],
)
def test_more_spectra_than_channels(read, header):
    assert_array_equal(read(table(header, ENERGY, counts(60).T))["data"], counts(60))


def along_the_top(corner, values, name="{}"):
    return ",".join([corner, *map(name.format, values)])


@pytest.mark.parametrize(
    ("corner", "name", "kind"),
    [
        ("depth", "{}", "unknown"),
        ("Sample", "{}", "unknown"),
        ("", "{} eV", "unknown"),
        ("t", "BE_{}", "binding"),
    ],
)
def test_more_rows_of_spectra_than_channels(read, corner, name, kind):
    stack = read(table(along_the_top(corner, ENERGY, name), TIMES, counts(60)))["data"]
    assert_array_equal(stack, counts(60))
    assert_array_equal(stack.energy, ENERGY)
    assert_array_equal(stack.axes[0].values, TIMES)
    assert stack.energy_kind == kind


def test_a_row_of_energies_keeps_its_label(read):
    text = along_the_top("KE (keV)", ENERGY / 1000) + "\n" + along_the_top("counts", Y)
    stack = read(text)["data"]
    assert (stack.energy_kind, stack.energy_units) == ("kinetic", "keV")


@pytest.mark.parametrize(
    ("text", "way"),
    [
        (table(along_the_top("", ENERGY), TIMES, counts(60)), "across"),
        (table(along_the_top("time/energy", ENERGY), TIMES, counts(60)), "across"),
        (table(along_the_top("", TIMES), ENERGY, counts(60).T), "down"),
        (table(along_the_top("Etch time", TIMES), ENERGY, counts(60).T), "down"),
    ],
)
def test_where_the_values_must_tell_the_direction_there_is_a_warning(read, text, way):
    with pytest.warns(FastpeaksWarning, match=f"run {way};"):
        stack = read(text)["data"]
    assert_array_equal(stack, counts(60))
    assert_array_equal(stack.energy, ENERGY)


def test_a_table_that_could_run_either_way_is_refused(read):
    with pytest.raises(FastpeaksError, match="down or across"):
        read(table(along_the_top("", ENERGY), TIMES[:40], counts(40) + counts(40).T))


@pytest.mark.parametrize("header", ["KE,I\nkeV,cps\n,as grown", "#XUNITS : keV\nKE,I"])
def test_units_apart_from_the_names(read, header):
    stack = read(table(header, ENERGY / 1000, Y))["data"]
    assert (stack.energy_kind, stack.energy_units) == ("kinetic", "keV")


def test_a_photon_energy_for_each_column_is_not_that_of_all(read):
    assert read(table("KE,hv=400,hv=600,hv=800", ENERGY, MANY.T))["data"].photon_energy is None


def test_an_axis_with_another_name_is_taken_with_a_warning(read):
    with pytest.warns(FastpeaksWarning, match="'Raman shift' is taken as the energy"):
        read(table("Raman shift,counts", ENERGY, Y))


def test_settings_above_the_table(read):
    comments = "# Photon energy: 1.2536 keV\n# Dwell time (ms) = 250\n# Number of scans: 5\n"
    stack = read(comments + table("Kinetic energy (keV),c/s", ENERGY / 1000, Y))["data"]
    assert (stack.photon_energy, stack.dwell_time, stack.scans) == (pytest.approx(1253.6), 0.25, 5)
    assert (stack.energy_units, stack.units) == ("keV", "c/s")


def test_a_last_row_with_no_number_left_is_noted(read):
    file = read(table("BE,I", ENERGY, Y) + "28O,4l2\n")
    assert file.skipped == ["'28O,4l2' after line 41: not a row of numbers"]


def test_blocks_of_x_y_and_z(read):
    text = "\n".join(rows(ENERGY, 0 * Y + depth, y, separator=" ") for depth, y in enumerate(MANY))
    assert_array_equal(read(text)["data"], MANY)


@pytest.mark.parametrize("cut", [2, 5])
def test_a_last_row_that_is_cut_short_is_pointed_out(read, cut):
    text = table("BE,a,b,c", ENERGY, MANY.T)
    assert_array_equal(read(text[:-1])["data"], MANY)
    with pytest.warns(FastpeaksWarning, match="line 41, which seems cut short"):
        read(text[:-cut])


def test_a_derivative_is_refused(read):
    assert "differentiated" in read(table("KE,dN(E)/dE", ENERGY, np.gradient(Y)))["data"].refusal


def test_a_derivative_with_no_label_is_told_from_a_subtracted_background(read):
    assert "differentiated" in read(table("KE,I", ENERGY, np.gradient(Y)))["data"].refusal
    assert not read(table("KE,I", ENERGY, Y - 430))["data"].refusal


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
        (table("BE,I", ENERGY, Y).replace("\n290,", "\n,"), "line 2: .* no energy here"),
        (table("BE,I", ENERGY, Y).replace("\n285,", "\n28S,"), "line 22: '28S'"),
        (table("BE,I", ENERGY, Y).replace("\n285,", "\n285,ca. "), "line 22: 'ca. "),
        (table("Etch time,C,O", INDEX, MANY[:2].T), "no column is an energy"),
        (table("energy,height,fwhm", ENERGY, Y, FLAT), "a list of peaks"),
        (table("", MANY.T), "no column is an energy"),
        (table("BE,I,BE,I", ENERGY, Y, MANY[0], Y), "only rise or only fall"),
        (table("BE,I", np.repeat(ENERGY[:20], 2), Y), "each energy once"),
        (table("counts", Y), "an energy and a count"),
        ("Dear colleague,\nthe spectra follow.\n", "no table of numbers"),
    ],
)
def test_what_cannot_be_read_says_why(read, text, message):
    with pytest.raises(FastpeaksError, match=message):
        read(text)


def test_curves_with_no_noise_and_no_telling_name_are_pointed_out(read):
    with pytest.warns(FastpeaksWarning, match="'C-C', column 'C-O': .* choose .* --columns"):
        read(table("BE,raw,C-C,C-O", ENERGY, Y, PEAK / 3, PEAK / 9))


def test_a_column_of_transmission_is_kept(read):
    stack = read(table("Pass energy: 20 eV\nBE,I,Transmission", ENERGY, Y, ENERGY / 100))["data"]
    assert_allclose(stack.transmission, ENERGY / 100)
    assert stack.pass_energy == 20


@pytest.mark.parametrize("columns", [["fit", "time"], "fit, time", [3, 4], "3-4", np.array([3, 4])])
def test_the_spectra_can_be_named(read, columns):
    stack = read(table("BE,raw,fit,time", ENERGY, MANY.T), columns=columns)["data"]
    assert_array_equal(stack, MANY[1:])
    assert stack.axes[0].values.tolist() == ["fit", "time"]


@pytest.mark.parametrize("energy", ["level", 3, "3"])
def test_the_energy_can_be_named(read, energy):
    stack = read(table("KE,I,level", 1400 - ENERGY, Y, ENERGY), energy=energy, columns="I")["data"]
    assert_array_equal([stack, stack.energy], [Y, ENERGY])


@pytest.mark.parametrize("axis", [0, 1])
def test_the_direction_can_be_given(read, axis):
    values = counts(40) + counts(40, seed=1).T
    stack = read(table(along_the_top("", ENERGY), TIMES[:40], values), axis=axis)["data"]
    assert_array_equal(stack, values if axis else values.T)
    assert_array_equal(stack.energy, ENERGY if axis else TIMES[:40])


def test_an_unknown_column_lists_the_others(read):
    with pytest.raises(FastpeaksError, match="'Raw' for --columns; choose from 'BE', 'raw'"):
        read(table("BE,raw", ENERGY, Y), columns="Raw")
