import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError

from .files import ENERGY, counts, vamas, vamas_block

pytestmark = pytest.mark.filterwarnings("error")

ETCH = [("Etch Time", "s"), ("Etch Level", "d")]


def test_one_block(read):
    file = read(vamas([vamas_block(counts())]))
    stack = file["C 1s"]
    assert file.format == "VAMAS"
    assert_array_equal(stack, counts())
    assert_allclose(stack.binding_energy, ENERGY)  # the work function of 4.5 eV plays no part
    assert (stack.energy_kind, stack.technique) == ("kinetic", "XPS")
    assert (stack.photon_energy, stack.dwell_time, stack.scans) == (1486.6, 0.1, 3)


@pytest.mark.parametrize("mode", ["NORM", "SDP", "MAP", "MAPDP"])
@pytest.mark.parametrize("technique", ["XPS", "UPS", "AES dir", "AES diff", "ISS"])
@pytest.mark.parametrize("scan", ["REGULAR", "IRREGULAR"])
def test_every_mode_gives_a_profile(read, mode, technique, scan):
    values, options = counts(3), {"mode": mode, "technique": technique}
    energy = 1196.6 + 0.25 * np.arange(40)
    columns = [np.c_[spectrum, np.ones(40)] for spectrum in values]
    options["ordinates"] = [("Intensity", "d"), ("Transmission", "d")]
    if scan == "IRREGULAR":
        energy = energy + np.linspace(0, 1, 40) ** 2
        columns = [np.c_[energy, pair] for pair in columns]
        options |= {"abscissa": (), "ordinates": [("Kinetic Energy", "eV"), *options["ordinates"]]}
    blocks = [vamas_block(c, variables=(30 * i, i), **options) for i, c in enumerate(columns)]
    (stack,) = read(vamas(blocks, mode=mode, scan=scan, variables=ETCH)).values()
    assert_array_equal(stack, values)
    assert_allclose(stack.energy, energy)
    (axis,) = stack.axes
    assert (axis.name, axis.units, axis.values.tolist()) == ("Etch Time", "s", [0, 30, 60])
    assert (stack.photon_energy is not None) == (technique in ("XPS", "UPS"))
    assert ("differentiated" in stack.refusal) == (technique == "AES diff")


def test_a_map_of_profiles_keeps_its_shape_even_if_rows_alternate(read):
    values, blocks = counts(2, 2, 3), []
    for depth, y in itertools.product(range(2), range(2)):
        for x in (2, 1, 0) if y else (0, 1, 2):
            where = {"position": (x + 1, y + 1), "variables": (10 * depth, depth)}
            blocks.append(vamas_block(values[depth, y, x], mode="MAPDP", **where))
    (stack,) = read(vamas(blocks, mode="MAPDP", variables=ETCH)).values()
    assert [axis.name for axis in stack.axes] == ["Etch Time", "y", "x"]
    assert_array_equal(stack, values)


def test_an_unfinished_map_names_each_position(read):
    places = [(x, y) for y in (1, 2, 3) for x in (1, 2)][:5]
    blocks = [vamas_block(counts(), mode="MAP", position=place) for place in places]
    (axis,) = read(vamas(blocks, mode="MAP"))["C 1s"].axes
    assert (axis.name, axis.values.tolist()) == ("x, y", [f"{x}, {y}" for x, y in places])


@pytest.mark.parametrize(
    ("setting", "name", "values"),
    [
        ("tilt", "tilt", [0, 30, 60]),
        ("take_off", "take-off angle", [90, 45, 15]),
        ("source", "photon energy", [400, 600, 800]),
        ("name", "name", ["C 1s 1h", "C 1s 2h", "C 1s 8h"]),
    ],
)
def test_a_setting_that_tells_blocks_apart_is_their_coordinate(read, setting, name, values):
    abscissa = ("Binding Energy", "eV", 290, -0.25)
    blocks = [vamas_block(counts(), abscissa=abscissa, **{setting: value}) for value in values]
    (axis,) = read(vamas(blocks))["C 1s"].axes
    assert (axis.name, axis.values.tolist()) == (name, values)


@pytest.mark.parametrize("first", ["Binding Energy", "dwell time", "Transmission"])
def test_the_signal_need_not_be_the_first_variable(read, first):
    block = vamas_block(np.c_[ENERGY, counts()], ordinates=[(first, "d"), ("Counts", "d")])
    assert_array_equal(read(vamas([block]))["C 1s"], counts())


def test_blocks_are_stacked_by_region_and_grid(read):
    oxygen = {"species": ("O", "1s"), "abscissa": ("Binding Energy", "eV", 540, -0.25)}
    values = counts(6)
    file = read(
        vamas(
            [
                vamas_block(values[0], name="Block No.1", sample="A"),
                vamas_block(values[1], name="Block No.2", sample="A", **oxygen),
                vamas_block(values[2], name="Block No.3", sample="B"),
                vamas_block(values[3], name="Block No.4", sample="B", **oxygen),
                vamas_block(values[4, :20], name="Block No.5"),
                vamas_block(values[5], name="Block No.6", source=1253.6),
            ]
        )
    )
    shapes = {name: stack.shape for name, stack in file.items()}
    assert shapes == {"C 1s": (2, 40), "O 1s": (2, 40), "C 1s_2": (20,), "C 1s_3": (40,)}
    assert_array_equal(file["O 1s"], values[[1, 3]])
    assert file["O 1s"].energy_kind == "binding"
    assert file["C 1s"].axes[0].values.tolist() == ["A", "B"]


@pytest.mark.parametrize("as_exclusions", [True, False])
def test_later_blocks_inherit_what_they_leave_out(read, as_exclusions):
    omit = [1, 8, 9, 14, 31, 32, 40]
    kept = [number for number in range(1, 41) if number not in omit]
    listed = [-len(omit), *omit] if as_exclusions else [len(kept), *kept]
    values = counts(2)
    blocks = [vamas_block(values[0]), vamas_block(values[1], omit=omit)]
    assert_array_equal(read(vamas(blocks, listed=listed))["C 1s"], values)


def test_future_entries_are_passed_over(read):
    block = vamas_block(counts(), future=["new"])
    assert_array_equal(read(vamas([block], future=(2, 1, "a", "b")))["C 1s"], counts())


@pytest.mark.parametrize(
    "change",
    [
        lambda data: b"\r\n\r\n" + data,
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.replace(b"\r\n", b"\n"),
        lambda data: data.replace(b"\r\n", b"\r"),
        lambda data: data.replace(b"comment\r\n", b"5 \xb5m\r\r\n"),
        lambda data: data.replace(b"1s\r\n", b"1s\0\r\n"),
        lambda data: data.replace(b".", b","),
        lambda data: data.replace(b"\r\n", b" \r\n"),
        lambda data: data.removesuffix(b"end of experiment\r\n"),
        lambda data: data + b"\x1a",
    ],
)
def test_habits_of_writers(read, change):
    stack = read(change(vamas([vamas_block(counts() / 4)])))["C 1s"]
    assert_array_equal(stack, counts() / 4)
    assert_allclose(stack.binding_energy, ENERGY)


def test_whole_numbers_of_any_size(read):
    for values in ([0, 7, 65536], [3, 10**25, 4], [5, -6, 7]):
        assert_array_equal(read(vamas([vamas_block(values)]))["C 1s"], np.array(values, float))
    with pytest.raises(FastpeaksError, match="line 70: expected a number"):
        read(vamas([vamas_block(["5", "", "7"])]))


def test_unknown_is_not_a_value(read):
    values = counts()
    values[3] = 1e37
    stack = read(vamas([vamas_block(values, source=0, dwell="1e+037")]))["C 1s"]
    assert np.flatnonzero(np.isnan(stack)).tolist() == [3]
    assert (stack.photon_energy, stack.dwell_time, stack.technique) == (None, None, "")


def test_what_is_not_a_spectrum_is_skipped_with_a_note(read):
    blocks = [
        vamas_block(counts()),
        vamas_block(counts(), name="&shape"),
        vamas_block(counts(), name="align", abscissa=("Time", "s", 0, 1)),
        vamas_block(counts(), name="ions", technique="SIMS", abscissa=("mass", "u", 1, 1)),
        vamas_block([5], name="point"),
    ]
    file = read(vamas(blocks))
    assert list(file) == ["C 1s"]
    for note, name in zip(file.skipped, ["&shape", "align", "ions", "point"], strict=True):
        assert name in note


def test_merged_scans_keep_every_value(read):
    energy = np.r_[0:20, 19, 19, 20:38] + 100.0
    ordinates = [("Kinetic Energy", "eV"), ("Intensity", "d")]
    block = vamas_block(np.c_[energy, counts()], abscissa=(), ordinates=ordinates)
    stack = read(vamas([block], scan="IRREGULAR"))["C 1s"]
    assert_array_equal(stack, counts())
    assert_allclose(stack.energy, energy, atol=1e-5)


def test_signed_auger_data_is_refused_whatever_it_is_called(read):
    block = vamas_block(np.gradient(counts()), technique="AES dir")
    assert "differentiated" in read(vamas([block]))["C 1s"].refusal


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"NORM", b"MAPSV", "line 8: mode MAPSV holds single values"),
        (b"REGULAR", b"OFTEN", "line 9: expected REGULAR"),
        (b"\n40\r", b"\n4000000000000\r", "line 66: 4,000,000,000,000 values are announced"),
        (b"\n40\r", b"\n39\r", "line 108: expected the end"),
        (b"\n7.0\r", b"\n7_0\r", "line 76: expected a number, but found '7_0'"),
        (b"1196.6", b"1e37", "line 17: .* no start or step"),
    ],
)
def test_damage_is_reported_with_its_line(read, old, new, message):
    with pytest.raises(FastpeaksError, match=message):
        read(vamas([vamas_block(np.arange(40.0))]).replace(old, new))


@pytest.mark.parametrize("joint", [b"end of experiment\r\n", b"end of experiment\x1a", b""])
def test_joined_experiments_are_all_read(read, joint):
    first = vamas([vamas_block(counts(2)[0])]).replace(b"end of experiment\r\n", joint)
    blocks = [
        vamas_block(y, mode="SDP", name=n) for y, n in [(counts(2)[1], "C 1s"), (counts(), "O")]
    ]
    file = read(first + vamas(blocks, mode="SDP"))
    assert_array_equal(file["C 1s"], counts(2))
    assert_array_equal(file["O"], counts())
    assert file["C 1s"].axes[0].name == "experiment"


def test_what_quantification_needs_is_kept(read):
    function = np.linspace(2, 3, 40)
    ordinates = [("Intensity", "d"), ("Transmission", "d")]
    file = read(vamas([vamas_block(np.c_[counts(), function], ordinates=ordinates)]))
    stack = file["C 1s"]
    assert_array_equal(stack.transmission, function)
    assert (stack.pass_energy, stack.analyser_mode) == (20, "FAT")
    assert (stack.work_function, stack.source_angle) == (4.5, 54.7)
    assert file.skipped == []


def test_placeholders_are_no_facts(read):
    ordinates = [("Intensity", "d"), ("Transmission", "d")]
    block = vamas_block(np.c_[counts(), np.ones(40)], ordinates=ordinates, analyser_mode="FRR")
    stack = read(vamas([block]))["C 1s"]
    assert (stack.transmission, stack.pass_energy, stack.analyser_mode) == (None, None, "FRR")


def test_each_spectrum_keeps_its_counting_time_and_its_values(read):
    blocks = [vamas_block(y, dwell=t) for y, t in zip(counts(3), (0.1, 0.1, 0.3), strict=True)]
    stack = read(vamas(blocks))["C 1s"]
    assert_array_equal(stack, counts(3))
    assert_allclose(stack.counting_time, [0.3, 0.3, 0.9])


def test_blocks_of_different_pass_energy_are_different_regions(read):
    file = read(vamas([vamas_block(counts(), pass_energy=energy) for energy in (20, 80, 20)]))
    assert [(stack.n_spectra, stack.pass_energy) for stack in file.values()] == [(2, 20), (1, 80)]
