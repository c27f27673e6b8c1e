"""The verdict of nexusformat, the NeXus committee's own library, on a file."""

import warnings

import pytest
from matplotlib import pyplot


def assert_valid_nexus(path):
    """No error or warning from the check behind `nxcheck`, and every NXdata group plots."""
    nexus = pytest.importorskip("nexusformat.nexus")
    pyplot.switch_backend("agg")
    root = nexus.nxload(path)
    assert root.check() == (0, 0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The set_bad function")  # which nexusformat calls
        for group in [root, *(node for node in root.walk() if node.nxclass == "NXdata")]:
            group.plot()
            pyplot.close("all")
