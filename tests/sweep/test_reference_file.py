import numpy as np
import openpyxl
import pytest

import fastpeaks as fp
from fastpeaks._simulate import Simulation, alloys

PHOTON = 1486.6


@pytest.fixture(scope="module")
def stack():
    simulation = Simulation(alloys(3), level=500)
    return fp.Stack(simulation.counts(), simulation.sample.energy, energy_kind="binding")


def scored(stack, path):
    return fp.sweep(stack, method="der", points=9, k=3, gain=1, reference=path)


def listed(stack, path):
    record = scored(stack, path).provenance["reference"]
    return record["energy"], record["weights"]


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "peaks.csv").write_text(text, encoding="utf-8")
        return tmp_path / "peaks.csv"

    return write


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("368.3\n84\n", [1, 1]),
        ("# my peaks\nenergy\n84\n368.3", [1, 1]),
        ("Sample 3\nenergy\n84\n\n368.3\n# 2 peaks\n", [1, 1]),
        ("name,BE\nAu 4f,84\n\nAg 3d,368.3\n,\n", [1, 1]),
        ("84,3\n368.3,1.5\n", [3, 1.5]),
        ("S,84\nW,368.3\n", [1, 1]),
        ("84 strong\n368.3 w\n", [3, 1]),
        ("Au 4f,84,3\nAg 3d,368.3,2\n", [3, 2]),
        ("\ufeffLine;Binding Energy (eV);Weight\r\nAu;84,0;2,5\r\nAg;368,3;1\r\n", [2.5, 1]),
        ("No.\tPeak position(eV)\tMean score\n1\t84\t3\n2\t368.3\t0.6\n", [3, 0.6]),
        ("mark,energy,fwhm,remark\nStrong,84,1.2,sure\nm,368.3,1.1,less so\n", [3, 2]),
        ("position,energy,energy_error\n5,84,0.1\n9,368.3,0.1\n", [1, 1]),
        ("energy (keV)\n0.084\n0.3683\n", [1, 1]),
        ("region,energy\nother,500\ndata,84\ndata,368.3\n", [1, 1]),
    ],
)
def test_tables_as_people_write_them(stack, written, text, weights):
    assert listed(stack, written(text)) == (pytest.approx([84, 368.3]), weights)


def test_a_workbook(stack, tmp_path):
    book = openpyxl.Workbook()
    for row in [("line", "BE", "weight"), ("Au 4f", 84, "s"), ("Ag 3d", 368.3, 2)]:
        book.active.append(row)
    book.save(tmp_path / "peaks.xlsx")
    assert listed(stack, tmp_path / "peaks.xlsx") == ([84, 368.3], [3, 2])


def test_kinetic_energies_need_the_photon_energy(stack, written):
    path = written(f"kinetic energy\n{PHOTON - 84}\n")
    with pytest.raises(fp.FastpeaksError, match="no photon energy"):
        scored(stack, path)
    known = fp.Stack(np.asarray(stack), stack.energy, energy_kind="binding", photon_energy=PHOTON)
    assert listed(known, path) == (pytest.approx([84]), [1])


@pytest.mark.parametrize("kinetic", [False, True])
def test_a_result_of_detect_scores_100_against_itself(stack, tmp_path, kinetic):
    if kinetic:
        energy = PHOTON - stack.energy
        stack = fp.Stack(np.asarray(stack), energy, energy_kind="kinetic", photon_energy=PHOTON)
    fp.detect(stack, method="der", points=9, k=3, gain=1).save(tmp_path / "found.csv")
    sweep = scored(stack, tmp_path / "found.csv")
    assert sweep.provenance["reference"]["per_spectrum"]
    assert (sweep.best["total"], sweep.best["detectability"]) == (100, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("energy\n", "holds no numbers"),
        ("energy\n2000\n3000\n", "no energy inside the axis .*0 to 1200"),
        ("84, 368.3\n", "cannot tell the columns apart"),
        ("84, 87.7, 368.3\n", "cannot tell the columns apart"),
        ("1,84\n2,368.3\n", "cannot tell the columns apart"),
        ("3,84\n1,368.3\n", "cannot tell the columns apart"),
        ("84,5\n368,3\n", "cannot tell the columns apart"),
        ("84,Strong\n368.3,Meduim\n", "line 2.*not a number"),
        ("a,b\n84,3\n368,2\n", "cannot tell the columns apart"),
        ("line,energy,weight\nAu,84,3\nAg,,2\nCu,932,1\n", "line 3.*no finite value"),
        ("line,energy\nAu,84\nAg,368..3\nCu,932\n", "after line 2, and goes on at line 4"),
        ("line,energy\nAu,84\nCu,932\nAg,368..3\n", "line 4"),
        ("line,energy\nAg,~368\nAu,84\nCu,932\n", "line 2"),
        ("energy,weight\n84,3\n368,\n", "line 3.*no finite value"),
        ("energy,weight\n84,3\n368,-1\n", "line 3.*give 0 to"),
        ("energy,weight\n84,3\n368,huge\n", "line 3.*not a number"),
        ("energy,weight\n84,0\n368,0\n", "is empty"),
        ("energy,weight\n84,1e308\n368,1e308\n", "line 2.*give 0 to"),
        ("spectrum,energy\n0,84\n1.5,368\n", "line 3.*its index"),
        ("spectrum,energy\n0,84\n7,368\n", "lists for 8 spectra"),
        ("method,energy\nder,84\npb,84\n", "several methods"),
        ("region,energy\na,84\nb,84\n", "not 'data'"),
    ],
)
def test_bad_tables_are_refused(stack, written, text, message):
    with pytest.raises(fp.FastpeaksError, match=message):
        scored(stack, written(text))


def test_other_files_are_refused(stack, tmp_path):
    fp.detect(stack, method="der", gain=1).save(tmp_path / "found.h5")
    with pytest.raises(fp.FastpeaksError, match="HDF5, but not from"):
        scored(stack, tmp_path / "found.h5")
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(fp.FastpeaksError, match=path.name):
            scored(stack, path)


def test_saving_never_replaces_the_reference(stack, written):
    path = written("84\n368.3\n")
    with pytest.raises(fp.FastpeaksError):
        scored(stack, path).save(path, force=True)
    assert path.read_text() == "84\n368.3\n"
