import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastpeaks._errors import FastpeaksError, FastpeaksWarning

from .files import ENERGY, MANY, Y, counts, rows
from .igor_files import BINDING, itx, itx_block, old_wave, packed, wave

ANGLE = (-1, 1, "Y-Scale [deg]")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["f4", "f8", "i4", "u2"])
def test_a_wave_and_its_note(read, order, dtype):
    stack = read(wave(Y, dtype=dtype, order=order))["C1s"]
    assert_array_equal(stack, Y.astype(dtype), strict=True)
    assert_array_equal(stack.binding_energy, ENERGY)
    assert (stack.photon_energy, stack.pass_energy, stack.units) == (650, 50, "cps")
    assert (stack.dwell_time, stack.scans, stack.counting_time) == (0.2, 2, 0.4)


@pytest.mark.parametrize("order", "<>")
def test_a_wave_of_version_2(read, order):
    stack = read(old_wave(Y, order))["old"]
    assert_array_equal(stack, Y)
    assert_array_equal(stack.energy, ENERGY)


def test_three_dimensions(read):
    stack = read(wave(counts(2, 3).T, [BINDING, ANGLE, (400, 50, "Photon Energy [eV]")]))["C1s"]
    assert_array_equal(stack, counts(2, 3))
    axes = [(axis.name, axis.units, axis.values.tolist()) for axis in stack.axes]
    assert axes == [("Photon Energy", "eV", [400, 450]), ("Y-Scale", "deg", [-1, 0, 1])]


def test_energy_in_the_second_dimension_with_its_kind_in_the_note(read):
    stack = read(wave(MANY, [ANGLE, (290, -0.25, "eV")]))["C1s"]
    assert_array_equal(stack, MANY)
    assert_array_equal(stack.binding_energy, ENERGY)


def test_rows_with_no_units_are_taken_with_a_warning(read):
    with pytest.warns(FastpeaksWarning, match="no wave .* has units of energy"):
        assert_array_equal(read(wave(Y, [(290, -0.25, "")]))["C1s"].energy, ENERGY)


def test_the_energy_axis_can_be_chosen(read):
    data = wave(MANY, [(0, 1, ""), (290, -0.25, "V")])
    with pytest.raises(FastpeaksError, match="choose one with --axis"):
        read(data)
    assert_array_equal(read(data, axis=1)["C1s"].energy, ENERGY)


@pytest.mark.parametrize("order", "<>")
def test_a_packed_file_gives_its_current_spectra(read, order):
    def named(name, values=Y, **options):
        return wave(values, name=name, note="", order=order, **options)

    records = [(1, b"variables"), named("C1s"), (0x8003, named("replaced")), (40, b"unknown")]
    records += [named("fit_C1s"), named("complex", dtype="c8"), named("O1s", MANY.T)]
    file = read(packed(*records, order=order))
    assert list(file) == ["C1s", "O1s"]
    assert_array_equal(file["O1s"], MANY)
    assert len(file.skipped) == 2


@pytest.mark.parametrize(
    "command",
    [
        'SetScale/I x, 290, 280.25, "Binding Energy (eV)", C1s',
        'SetScale/P x 290,-0.25,"BE; eV", c1s; SetScale y 0,0,"", C1s',
        'SetScale/P x 290,-0.25,"BE", root:foil:C1s',
        "SetScale x 290,280,\"Binding\", other, 'C1s'",
    ],
)
@pytest.mark.parametrize("shape", [(), (3,), (2, 3)])
def test_text_with_each_way_to_scale(read, command, shape):
    stack = read(itx(itx_block(counts(*shape).T), f"X {command}"))["C1s"]
    assert_array_equal(stack, counts(*shape))
    assert_allclose(stack.binding_energy, ENERGY)


def test_text_with_a_wave_of_energies_before_each_spectrum(read):
    block = "WAVES/D BE_C, C1s, BE_O, O1s\nBEGIN\n" + rows(ENERGY, MANY[0], ENERGY + 250, MANY[1])
    file = read(itx(block + "END", 'WAVES/T names\nBEGIN\n"a"\n"b"\nEND'))
    assert_array_equal(list(file.values()), MANY[:2])
    assert_array_equal(file["O1s"].binding_energy, ENERGY + 250)


def test_text_with_settings_in_comments_or_in_a_note(read):
    comments = ["Scan Mode = Fixed Analyzer Transmission", "DwellTime = 0.1", "Number of Scans = 4"]
    file = read(
        itx(
            itx_block(Y, "first"),
            'X SetScale/P x 290,-0.25,"eV", first; Note first, "Pass Energy=20\\rStep Time=50"',
            *(f"X //{comment}" for comment in [*comments, "Excitation Energy = 600"]),
            itx_block(MANY, "'ID 17'"),
            "X SetScale/I y, 290, 280.25, \"eV (Kinetic Energy)\", 'ID 17'",
            "X SetScale/I d, 0, 3400, \"cps (Intensity)\", 'ID 17'",
        )
    )
    assert (file["first"].pass_energy, file["first"].dwell_time) == (20, 0.05)
    stack = file["ID 17"]
    assert_array_equal(stack, MANY)
    assert_allclose(stack.binding_energy, 600 - ENERGY)
    assert (stack.counting_time, stack.analyser_mode, stack.units) == (
        0.4,
        "FAT",
        "cps (Intensity)",
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (wave(Y)[:-30], "truncated or damaged Igor wave"),
        (packed(wave(Y))[:-1], "ends within a record"),
        (itx(itx_block(Y).replace("END", "")), "has no END"),
        (itx(itx_block(MANY).replace("(3,", "(4,")), "line 2 .*120 values do not fill"),
    ],
    ids=range(4),
)
def test_damage_is_reported(read, data, message):
    with pytest.raises(FastpeaksError, match=message):
        read(data)


def pairs(names, *columns):
    return f"WAVES/D {names}\nBEGIN\n{rows(*columns)}END"


@pytest.mark.parametrize(
    "block",
    [
        pairs("a BE b BE2", MANY[0], ENERGY, MANY[1], ENERGY + 250),
        pairs("C1s_BE O1s_BE C1s_counts O1s_counts", ENERGY, ENERGY + 250, *MANY[:2]),
        pairs("BE a Background BE2 b Envelope", ENERGY, MANY[0], Y, ENERGY + 250, MANY[1], Y),
    ],
    ids=["energies last", "by name", "with a fit"],
)
@pytest.mark.parametrize("axis", [None, 0])
def test_each_spectrum_gets_its_own_wave_of_energies(read, block, axis):
    first, second = read(itx(block), axis=axis).values()
    assert_array_equal([first, second], MANY[:2])
    assert_array_equal([first.energy, second.energy], [ENERGY, ENERGY + 250])


def test_a_wave_of_even_steps_is_taken_with_a_warning(read):
    with pytest.warns(FastpeaksWarning, match="no wave .* has units of energy"):
        stack = read(itx(pairs("wave0 wave1", ENERGY, Y)))["wave1"]
    assert_array_equal([stack.energy, stack], [ENERGY, Y])


def test_a_lone_wave_is_read_whatever_its_name(read):
    assert_array_equal(read(wave(Y, name="BG_0001"))["C1s"], Y)
