"""Naming and quantifying on measured files."""

import pytest

import fastpeaks as fp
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
