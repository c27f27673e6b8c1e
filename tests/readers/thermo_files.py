"""Small Avantage files, written item by item."""

import struct

import numpy as np

KINETIC = 1196.68 + 0.25 * np.arange(40)
# Type code, type name, label, units and values of an axis.
ENERGY_AXIS = (1, "ENERGY", "Energy", "eV", KINETIC)
ETCH_TIME = (8, "ETCHTIME", "Etch Time", "s", np.array([0, 30, 120.0]))
ETCH_LEVEL = (6, "ETCHLEVEL", "Etch Level", "", np.arange(3.0))
X_AXIS = (3, "X", "X", "µm", np.array([-20, 0, 20.0]))
Y_AXIS = (4, "Y", "Y", "µm", np.array([-10, 10.0]))
COEFFICIENTS = (3.9, 0.66, -0.56, 0.046)
# By a name of ours: the identifier in a .vgd, the name in an .avg, and a value.
SETTINGS = {
    "source": (105, "DS_SOPROPID_ENERGY", 1486.68),
    "dwell": (305, "DS_ACPROPID_ACQ_TIME", 0.05),
    "scale": (316, "DS_ACPROPID_EV_SCALE", 1),
    "scans": (328, "DS_ACPROPID_PERIODS", 10),
    "mode": (403, "DS_ANPROPID_MODE", 1),
    "pass_energy": (404, "DS_ANPROPID_PASS", 50.0),
    "work_function": (406, "DS_ANPROPID_WORK_FTN", 4.2),
    "removed": (415, "DS_ANPROPID_TXFN_REMOVED", False),
    **{
        f"c{i}": (100000 + i, f"DS_ANPROPID_TXFN_COEFF[{i}]", c) for i, c in enumerate(COEFFICIENTS)
    },
}


def _settings(changes):
    return [(key, name, changes.get(own, value)) for own, (key, name, value) in SETTINGS.items()]


def _is_linear(values):
    return np.allclose(np.diff(values, 2), 0)


def avg(values, dimensions=((ENERGY_AXIS,),), title="C1s Scan", **changes):
    """`dimensions` has the axes of each dimension of `values`, the last dimension first."""
    axes = [axis for own in dimensions for axis in own]
    lines = [
        ";=====",
        f";Dump of DataSpace 'C:\\data\\{title}.VGD'",
        "$FORMAT=4",
        "$PROPERTIES=SUM",
    ]
    lines += [f"DS_EXT_SUPROPID_TITLE       : VT_BSTR = '{title}'", "", "$PROPERTIES=STD"]
    for _, name, value in _settings(changes):
        kind = {float: "VT_R4", int: "VT_I4", bool: "VT_BOOL"}[type(value)]
        lines.append(
            f"{name:40}: {kind} = {f'{np.float32(value):f}' if kind == 'VT_R4' else value}"
        )
    lines += ["; data_axis = start, end, numSpaceAxes", f"$DATAAXES={len(dimensions)},#empty#"]
    lines += [f"  {i}=   0,  {len(own[0][4]) - 1},  {len(own)}" for i, own in enumerate(dimensions)]
    lines.append(f"$SPACEAXES={len(axes)}")
    for i, (_, kind, name, units, steps) in enumerate(axes):
        scale = f"{steps[0]:f}, {steps[1] - steps[0]:f}, {len(steps)}"
        spacing = "LINEAR" if _is_linear(steps) else "NON-LINEAR"
        lines.append(f"  {i}=  {scale},  {kind},  {spacing},  'S',  '{units}',  '{name}'")
    for index in np.ndindex(values.shape[:-1]):
        for number, (own, point) in enumerate(zip(dimensions[1:], index[::-1], strict=True), 1):
            lines += [
                f"$AXISVALUE=  DATAXIS={number} SPACEAXIS={[a[1] for a in axes].index(axis[1])} "
                f"LABEL='{axis[2]}' POINT={point} VALUE={axis[4][point]:f};"
                for axis in own
            ]
        lines.append(",".join(["$DATA=*", *map(str, index[::-1])]))
        cells = [f"{value:14f}".replace("nan", "#empty#") for value in values[index]]
        lines += [f"LIST@{i:4}= {', '.join(cells[i : i + 4])}" for i in range(0, len(cells), 4)]
    return "\r\n".join([*lines, ""]).encode("cp1252")


def vgd(values, dimensions=((ENERGY_AXIS,),), title="C1s Scan", **changes):
    """Takes what `avg` takes."""
    axes = [axis for own in dimensions for axis in own]
    table = struct.pack("<II", 0x20000, len(dimensions))
    table += b"".join(struct.pack("<4I", 0, len(own[0][4]) - 1, len(own), 0) for own in dimensions)
    space = struct.pack("<II", 0x20000, len(axes))
    for code, _, _, _, steps in axes:
        space += struct.pack("<IH", 2, 0) * 3  # no label, symbol or units
        space += struct.pack("<Idd?", len(steps), steps[0], steps[1] - steps[0], _is_linear(steps))
        space += b"" if _is_linear(steps) else steps.astype("<f8").tobytes()
        space += struct.pack("<I", code)
    settings = {key: value for key, _, value in _settings(changes)}
    return compound_file(
        {
            "VGData": values.astype("<f8").tobytes(),
            "VGDataAxes": table,
            "VGSpaceAxes": space,
            "\x05SummaryInformation": property_set({2: title, 4: "operator"}),
            "\x05Q5nw4m3lIjudbfwyAayojlptCa": property_set({6: "instrument", **settings}),
        }
    )


def property_set(properties):
    entries = {1: struct.pack("<Ii", 2, 1200)}  # the code page
    for key, value in properties.items():
        if isinstance(value, str):
            text = f"{value}\0".encode("utf-16-le")
            entries[key] = struct.pack("<II", 31, len(text) // 2) + text + bytes(-len(text) % 4)
        else:
            kind, layout = {float: (4, "f"), int: (3, "i"), bool: (11, "i")}[type(value)]
            entries[key] = struct.pack(f"<I{layout}", kind, -1 if value is True else value)
    index = body = b""
    for key, entry in entries.items():
        index += struct.pack("<II", key, 8 + 8 * len(entries) + len(body))
        body += entry
    header = struct.pack("<H22xI16xI", 0xFFFE, 1, 48)
    return header + struct.pack("<II", 8 + len(index) + len(body), len(entries)) + index + body


def compound_file(streams):
    """A compound file ([MS-CFB]) of up to seven streams, each below 4 kB and so in small sectors.

    Its sectors are: the allocation table, two of directory, the small sectors' table, their data.
    """
    free, end = -1, -2

    def entry(name, kind, right, child, start, size):
        text = f"{name}\0".encode("utf-16-le")
        fields = (text, len(text), kind, 1, free, right, child, start, size)
        return struct.pack("<64sHBB3i36xiQ", *fields)

    def table(links):
        return struct.pack("<128i", *links, *[free] * (128 - len(links)))

    data = directory = b""
    small_links = []
    for number, (name, stream) in enumerate(streams.items(), 1):
        first = len(small_links)
        right = number + 1 if number < len(streams) else free
        directory += entry(name, 2, right, free, first, len(stream))
        data += stream + bytes(-len(stream) % 64)
        small_links += [*range(first + 1, len(data) // 64), end]
    directory = entry("Root Entry", 5, free, 1, 4, len(data)) + directory
    data += bytes(-len(data) % 512)
    links = [-3, 2, end, end, *range(5, 4 + len(data) // 512), end]
    header = struct.pack("<8s16x5H6x", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9i", 0, 1, 1, 0, 4096, 3, 1, end, 0) + table([0])[:436]
    return header + table(links) + directory.ljust(1024, b"\0") + table(small_links) + data
