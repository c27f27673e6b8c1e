"""Naming and quantifying on measured files."""

import pytest

import fastpeaks as fp
from bench.quantify import avantage_percent
from bench.surveys import tally_measured

pytestmark = pytest.mark.filterwarnings("ignore:the gain of .* is poorly determined")


def test_the_surveys(measured_data):
    everything, set_aside = tally_measured(measured_data / "surveys")
    assert everything.named >= 0.95, everything.missed
    assert everything.false_a_survey <= 0.15, everything.false
    assert set_aside.named >= 0.9
    assert set_aside.false_a_survey <= 0.3


def test_an_auger_survey(measured_data):
    with fp.open(measured_data / "measured/kratos_Cu_AES.vms") as file:
        assert fp.identify(file).symbols == ("C", "O", "Cu")
        assert fp.identify(file["Cu LMM"]).symbols == ("Cu",)


@pytest.mark.filterwarnings("ignore:.* has (gaps|dead channels|spikes)")
def test_tin_oxide_on_silica(measured_data):
    with fp.open(measured_data / "measured/phi_SnO2_depth.pro") as file:
        composition = fp.quantify(file)
    assert composition.symbols == ("C", "O", "Si", "Sn")
    carbon, oxygen, silicon, tin = composition.atomic_percent
    at_90_s = composition.axes[0].values.tolist().index(90)
    assert carbon[0] > 4 * carbon[1:].max()
    assert silicon[at_90_s] < 3
    assert min(oxygen[at_90_s], tin[at_90_s]) > 30
    assert silicon[-1] > 20


def test_against_avantage(measured_data):
    path = measured_data / "measured/thermo_CC-A.xlsx"
    theirs = avantage_percent(path)
    with fp.open(path) as file:
        ours = fp.quantify(file, elements=list(theirs))
    assert ours.atomic_percent == pytest.approx(list(theirs.values()), abs=1.5)
