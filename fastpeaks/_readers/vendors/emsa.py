"""EMSA/MAS files (ISO 22029): lines of `#KEYWORD : value`, and one spectrum below #SPECTRUM."""

import re

import numpy as np

from ... import _labels as labels
from ..._errors import FastpeaksError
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

    # However many values a row has, they run on from row to row.
    width = 1 if header.get("DATATYPE", "").upper() == "Y" else 2
    announced = positive_integer(header.get("NPOINTS")) or 0
    is_cut = "ENDOFDATA" not in header and len(numbers) < width * announced
    if is_cut or not numbers or len(numbers) % width:
        raise FastpeaksError(
            f"{file.path} is truncated: it has {len(numbers):,} values; {COPY_AGAIN}"
        )
    points = np.array(numbers).reshape(-1, width)
    if width == 2:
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
