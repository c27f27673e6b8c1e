"""The table of the instruments' formats. A new one is a module in `vendors`, and a line here."""

from collections.abc import Callable
from typing import NamedTuple

from .._errors import FastpeaksError
from .contents import Contents
from .raw_file import RawFile
from .vendors import emsa, phi, scienta, specs, vamas
from .vendors.igor import binary as igor
from .vendors.igor import itx
from .vendors.thermo import avg, vgd


class Format(NamedTuple):
    name: str
    recognises: Callable[[RawFile], bool]
    read: Callable[..., Contents]  # takes the RawFile, and `options` as keywords
    options: tuple[str, ...] = ()  # the arguments of `open` that apply to it


# The first to recognise a file reads it. What none recognises may still be a table.
FORMATS = (
    Format("VAMAS", vamas.recognises, vamas.read),
    Format("PHI MultiPak", phi.recognises, phi.read),
    Format("Avantage vgd", vgd.recognises, vgd.read),
    Format("Avantage avg", avg.recognises, avg.read),
    Format("Igor binary wave", igor.recognises_wave, igor.read_wave, ("axis",)),
    Format("Igor packed", igor.recognises_packed, igor.read_packed, ("axis",)),
    Format("Igor text", itx.recognises, itx.read, ("axis",)),
    Format("EMSA", emsa.recognises, emsa.read),
    Format("SPECS xy", specs.recognises, specs.read),
    Format("Scienta text", scienta.recognises, scienta.read),
)

# How files begin that users may well try, and the remedy. Some would pass for tables.
_NOT_READ = {
    b"CDF\x01": "is netCDF 3; save it as netCDF4",
    b"CDF\x02": "is netCDF 3; save it as netCDF4",
    b"SQLite format": "is a database, such as a SPECS .sle; export it as .xy or VAMAS",
    b"\x93NUMPY": "is a NumPy array, with no energies; load it and pass it to fastpeaks.detect",
    b"\x1f\x8b": "is compressed with gzip; unpack it",
}


def format_of(file: RawFile) -> Format:
    for signature, remedy in _NOT_READ.items():
        if file.head.startswith(signature):
            raise FastpeaksError(f"{file.path} {remedy}")
    for format in FORMATS:
        if format.recognises(file):
            return format

    from . import columns  # late, as it takes longer to import than all the others

    if columns.recognises(file):
        return Format("columns", columns.recognises, columns.read, ("energy", "columns", "axis"))
    known = ", ".join(["HDF5", *(format.name for format in FORMATS), "columns"])
    raise FastpeaksError(
        f"{file.path} is in no format that fastpeaks reads; export it as one of {known}"
    )
