"""What all users of HDF5 share: opening a file, and knowing what a dataset really holds."""

from .files import HDF5_ERRORS, damage_reported, open_hdf5, reason
from .packing import Packing, Unpacked
from .storage import check_readable, files_behind, missing_values
from .virtual import virtual_sources

__all__ = [
    "HDF5_ERRORS",
    "Packing",
    "Unpacked",
    "check_readable",
    "damage_reported",
    "files_behind",
    "missing_values",
    "open_hdf5",
    "reason",
    "virtual_sources",
]
