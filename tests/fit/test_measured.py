"""Measured files, beside what is known of them."""

import numpy as np
import pytest

import fastpeaks as fp
from bench import fit_casa


def test_the_areas_of_casaxps(measured_data):
    compared = [pair for pair in fit_casa.compare(measured_data) if pair[0].region != "Nb 3d"]
    assert len(compared) == 14
    for casa, fit in compared:
        main = np.argmax(casa.areas)
        assert fit.area[main] == pytest.approx(casa.areas[main], rel=0.08)
        # The ends of the Mo 3d regions lie on lines, and CasaXPS's background is pinned there.
        within = 0.15 if casa.region == "Mo 3d" else 0.085
        assert fit.area.sum() == pytest.approx(casa.areas.sum(), rel=within)


def test_the_island_and_the_substrate_of_the_ws2_map(measured_data):
    with fp.open(measured_data / "measured/netcdf_antares_WS2_nanoXPS_map.nc") as file:
        (stack,) = file.values()
        model = {"WS2": {"position": -32.5, "fwhm": 0.4, "doublet": [-2.12, 0.75]}}
        with pytest.warns(fp.FastpeaksWarning, match="does not fit"):  # the background curves
            fit = fp.fit(stack, model=model)
    (area,), (position,) = fit.area, fit.position
    island, flake, substrate = np.s_[33:36, 14:18], np.s_[20:28, 28:38], np.s_[:, :10]
    assert np.median(position[island]) - np.median(position[flake]) == pytest.approx(0.42, abs=0.05)
    assert abs(area[substrate].mean()) < 0.01 * area[flake].mean()
    assert area[substrate].std() == pytest.approx(fit.area_error[0][substrate].mean(), rel=0.15)
