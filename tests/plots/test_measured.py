import pytest

import fastpeaks as fp

from .support import layout_faults


@pytest.mark.filterwarnings("ignore::fastpeaks.FastpeaksWarning")
@pytest.mark.parametrize("analyse", ["detect", "lines"])
@pytest.mark.parametrize(
    ("name", "region"),
    [
        ("phi_SnO2_survey.spe", "Su1s"),
        ("phi_SnO2_depth.pro", "Su1s"),
        ("kratos_assigned.vms", "C 1s"),
        ("netcdf_antares_WS2_nanoXPS_map.nc", "data"),
    ],
)
def test_no_text_collides_or_leaves_the_page(measured_data, name, region, analyse):
    with fp.open(measured_data / "measured" / name) as file:
        assert not layout_faults(getattr(fp, analyse)(file[region]).plot())


@pytest.mark.parametrize("method", ["der", "pb", "bgd"])
def test_the_ticks_of_a_decision_do_not_collide(measured_data, method):
    with fp.open(measured_data / "measured/kratos_Al_foil.vms") as file:
        assert not layout_faults(fp.detect(file["wide"], method=method).plot())
