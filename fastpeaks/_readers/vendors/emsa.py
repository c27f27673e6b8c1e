"""EMSA/MAS files (ISO 22029): lines of `#KEYWORD : value`, and one spectrum below #SPECTRUM."""

import re

import numpy as np
from numpy.typing import NDArray

from ... import _labels as labels
from ..._errors import FastpeaksError, warn
from ..contents import Contents
from ..free_text import stated_settings
from ..raw_file import RawFile
from ..series import Spectrum, to_stacks
from ..text import COPY_AGAIN, finite, label, positive_integer, quoted, split_lines

_KEYWORD = re.compile(r"#+\s*(\w+)[^:]*:?(.*)")  # units may follow it: "#BEAMKV   -kV: 10"


def recognises(file: RawFile) -> bool:
    text = file.head_text.upper()
    return bool(re.match(r"\s*#FORMAT\s*:\s*EMSA", text)) and "#SPECTRUM" in text


def read(file: RawFile) -> Contents:
    header: dict[str, str] = {}
    header_lines = []
    numbers: list[float] = []
    for number, line in enumerate(map(str.strip, split_lines(file.read_text())), 1):
        if match := _KEYWORD.match(line):
            header[match[1].upper()] = label(match[2])
            header_lines.append(label(line[:500]))
        elif "SPECTRUM" in header and "ENDOFDATA" not in header:
            try:
                numbers += map(float, line.replace(",", " ").replace("_", "?").split())
            except ValueError:
                raise FastpeaksError(
                    f"{file.path}, line {number}: {quoted(line)} is not a row of numbers; "
                    f"{COPY_AGAIN}"
                ) from None

    points = _points(file, header, numbers)
    if points.shape[1] == 2:
        energy = points[:, 0].copy()
    else:
        start = finite(header.get("OFFSET"))
        step = finite(header.get("XPERCHAN"))
        if start is None or not step:
            raise FastpeaksError(f"{file.path} has no #OFFSET or #XPERCHAN for its axis; add them")
        energy = start + step * np.arange(len(points))

    axis = label(f"{header.get('XLABEL', '')} {header.get('XUNITS', '')}")
    if axis and not labels.is_energy(axis):
        return Contents(skipped=[f"its axis is {quoted(axis)}, not an energy"])
    technique = header.get("SIGNALTYPE", "").upper()
    spectrum = Spectrum(
        "data",
        energy,
        points[:, -1],
        str(file.path),
        energy_kind=labels.energy_kind(axis),
        energy_units=labels.energy_units(axis),
        units=header.get("YUNITS", ""),
        technique=technique if technique in ("XPS", "UPS", "AES") else "",
        refusal=labels.refusal(f"{header.get('YLABEL', '')} {header.get('YUNITS', '')}"),
        **stated_settings(header_lines),
    )
    return Contents(to_stacks([spectrum]))


def _points(file: RawFile, header: dict[str, str], numbers: list[float]) -> NDArray[np.float64]:
    """Return a row for each channel. However many values a line has, they run on to the next."""
    announced = positive_integer(header.get("NPOINTS")) or 0
    has_energies = header.get("DATATYPE", "").upper() != "Y" or len(numbers) == 2 * announced
    width = 2 if has_energies else 1
    is_cut = "ENDOFDATA" not in header and len(numbers) < width * announced
    if is_cut or not numbers or len(numbers) % width:
        raise FastpeaksError(
            f"{file.path} is truncated: it has {len(numbers):,} values; {COPY_AGAIN}"
        )
    points = np.array(numbers).reshape(-1, width)
    if len(points) < announced:
        warn(f"{file.path.name} has {len(points):,} of the {announced:,} points that it announces")
    is_padded = announced and not points[announced:].any()  # zeros fill the last line
    return points[:announced] if is_padded else points
