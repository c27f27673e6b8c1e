"""Keeps text from users' files plain, wherever it is put."""

import json
import re
import unicodedata
from collections.abc import Container, Iterable

MAX_FILE_NAME = 100  # bytes; leaves room for a folder's limit of 255
_DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)  # on Windows


def printable(text: object) -> str:
    """One line that a terminal will show and not obey."""
    if str(text).isprintable():
        return str(text)
    return "".join(
        character if character.isprintable() else " " if character.isspace() else "\ufffd"
        for character in str(text)
    )


def csv_cell(text: object) -> str:
    """Text that a spreadsheet will not take for a formula. Not for numbers."""
    cell = printable(text)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def hdf5_text(text: object) -> str:
    """Text that HDF5 can store: valid UTF-8 with no NUL."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", str(text))


def hdf5_name(text: object, taken: Container[str] = ()) -> str:
    """A name for one member of a group, which may be passed as `taken`."""
    name = printable(text).replace("/", "_")
    return unique(name if name.strip(". ") else "_", taken)


def file_name(text: object) -> str:
    """Part of a file's name, valid on any system."""
    name = re.sub(r'[\\/:*?"<>|\s]', "_", printable(text)).strip(".")
    name = _DEVICE.sub(r"\1_", name)
    return name.encode()[:MAX_FILE_NAME].decode(errors="ignore") or "_"


def unique(name: str, taken: Container[str]) -> str:
    """The name itself if it is free, and otherwise name_2, name_3 and so on."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def distinct_file_names(names: Iterable[str]) -> list[str]:
    """Number the names that Windows or macOS would take for an earlier one."""
    taken: set[str] = set()
    distinct = []
    for name in names:
        key = file_name_key(name)
        free_key = unique(key, taken)
        taken.add(free_key)
        distinct.append(name + free_key.removeprefix(key))
    return distinct


def file_name_key(name: str) -> str:
    """What is left of a name where case, and the way that accents are coded, are ignored."""
    return unicodedata.normalize("NFD", name).casefold()


def to_json(value: object) -> str:
    """JSON with NumPy's arrays as lists, and any other unknown object as its text."""
    return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    # Not by type, since `fastpeaks --help` imports this module and should not wait for NumPy.
    return value.tolist() if hasattr(value, "tolist") else str(value)
