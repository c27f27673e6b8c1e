"""Small files in each format, written item by item from the format's description."""

import io
import struct

import numpy as np
import xlwt

ENERGY = np.round(290 - 0.25 * np.arange(40), 2)
PEAK = 400 + 3000 * np.exp(-((ENERGY - 285) ** 2))
FLAT = np.full(40, 400)
TIMES = 30 * np.arange(60)


def counts(*shape, seed=0):
    """Noisy spectra of one peak on ENERGY."""
    return np.random.default_rng(seed).poisson(PEAK, (*shape, ENERGY.size)).astype(float)


Y, MANY = counts(), counts(3, seed=1)


def vamas_block(
    values,
    *,
    mode="NORM",
    name="C 1s",
    sample="foil",
    technique="XPS",
    species=("C", "1s"),
    position=(1, 1),
    variables=(),
    source=1486.6,
    abscissa=("Kinetic Energy", "eV", 1196.6, 0.25),
    ordinates=(("Intensity", "d"),),
    dwell=0.1,
    analyser_mode="FAT",
    pass_energy=20,
    take_off=0,
    tilt=0,
    comments=("a comment",),
    omit=(),
    future=(),
):
    """`values` has a column for each of `ordinates`. `abscissa` is () in an IRREGULAR file."""
    is_map, is_profile, is_ion_beam = "MAP" in mode, "DP" in mode, technique in ("SIMS", "ISS")
    parameters = {
        **dict(enumerate([[2024], [5], [17], [9], [30], [0], [1]], 1)),
        8: [len(comments), *comments],
        9: [technique],
        10: position if is_map else [],
        11: variables,
        12: ["Al"],
        13: [18, 1, 1] if is_profile or is_ion_beam else [],
        14: [source],
        15: [300],
        16: [500, 500],
        17: [100, 100] if is_map else [],
        19: [54.7],
        20: ["1E37"],
        21: [analyser_mode],
        22: [pass_energy],
        23: [5] if technique == "AES diff" else [],
        24: [1],
        25: [4.5],
        26: [0],
        27: [700, 300],
        28: [take_off, 0],
        29: [species[0]],
        30: [species[1], -1],
        31: abscissa,
        32: [len(ordinates), *(text for pair in ordinates for text in pair)],
        33: ["pulse counting"],
        34: [dwell],
        35: [3],
        36: [0],
        37: [2000, 120, 500, 500, 20, 270, "cyclic"] if is_profile and not is_ion_beam else [],
        38: [tilt, 0],
        39: [0],
        40: [1, "MFP Exponent", "d", 0],
    }
    items = [item for number, group in parameters.items() if number not in omit for item in group]
    flat = np.ravel(values).tolist()
    return [name, sample, *items, *future, len(flat), *[0, 1] * len(ordinates), *flat]


def vamas(blocks, *, mode="NORM", scan="REGULAR", variables=(), listed=(0,), future=(0, 0)):
    items = [
        "VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4",
        *["institute", "instrument", "operator", "experiment", 1, "a comment", mode, scan, 1],
        *([len(blocks), 3, 2] if "MAP" in mode else []),
        len(variables),
        *(text for pair in variables for text in pair),
        *listed,
        0,
        *future,
        len(blocks),
        *(item for block in blocks for item in block),
        "end of experiment",
    ]
    return "".join(f"{item}\r\n" for item in items).encode()


def phi(
    regions, *, technique="XPS", across="sar", dtype="f4", times=None, newline="\r\n", order="<"
):
    """`regions` maps a name to start, step and values of shape (areas or cycles, points)."""
    header = ["SOFH", f"Technique: {technique}", "FileDesc: 5 \xb5m", "XraySource: Al 1486.6 mono"]
    header += ["AnalyserMode: FAT", "AnalyserWorkFcn: 4.506 eV", "SourceAnalyserAngle: 45.0 d"]
    header += ["IntensityCalCoeff: 40.000 0.200"]
    traces = []
    for number, (name, (start, step, values)) in enumerate(regions.items(), 1):
        limits = f"{start:.4f} 0.0 0.0 0.0"  # the stop value is not to be trusted
        shape = f"{name} 6 {values.shape[-1]} {step:.4f}"
        header += [f"SpectralRegDefFull: {number} 0 {shape} {limits} 0.000000 55.00 AREA"]
        header += [f"SpectralRegDef: {number} {number} {shape} {limits} 0.800000 55.00 AREA"]
        traces.append((number, "pnt", across, "c/s", values))
    if times is not None:
        rows = np.tile(times, (len(regions), 1))
        traces += [(0, "cyc", "reg", "s", rows), (0, "cyc", "reg", "c/s * eV", rows)]
    table, body = struct.pack(f"{order}4I", 1, len(traces), 96 * len(traces), 16), b""
    for number, (region, first, second, units, values) in enumerate(traces, 1):
        data = values.astype(order + dtype).tobytes()
        table += struct.pack(
            f"{order}8I", number, 1, 1, region, 1, values.shape[1], values.shape[0], 1
        )
        for text, size in ((first, 8), (second, 8), ("", 8), (units, 16), (dtype, 4)):
            table += f"{text}\0".encode().ljust(size, b"\xf4")
        table += struct.pack(f"{order}5I", len(data), 16 + 96 * len(traces) + len(body), 0, 0, 0)
        body += data
    return newline.join([*header, "EOFH", ""]).encode("latin-1") + table + body


def rows(*columns, separator="\t"):
    return "".join(separator.join(f"{v:.10g}" for v in row) + "\n" for row in np.c_[*columns])


def table(header, *columns):
    return header + "\n" * bool(header) + rows(*columns, separator=",")


def casa(sample, values, shift=0):
    left = rows(1486.6 - ENERGY, values, PEAK, FLAT, PEAK).splitlines()
    right = rows(ENERGY + shift, 10 * values, 10 * PEAK, 10 * FLAT, 10 * PEAK).splitlines()
    return (
        f"Cycle 1:{sample}:C 1s\n\tCharacteristic Energy eV\t1.4866e+003\tAcquisition Time s\t0.1\n"
        "Name\t\tC-C\nPosition\t\t285\nFWHM\t\t1.6\nArea\t\t5300\nLineshape\t\tGL(30)\n"
        "K.E.\tCounts\tC-C\tBackground\tEnvelope\t\tB.E.\tCPS\tC-C\tBackground CPS\tEnvelope CPS\n"
    ) + "".join(f"{a}\t\t{b}\n" for a, b in zip(left, right, strict=True))


def omicron(number, notes, values):
    return (
        "Region\tEnabled\tStart\tEnd\tStep\tSweeps\tDwell\tNotes\tSweeps-Acquired\n"
        f"{number}\ttrue\t290\t280.25\t-0.25\t5\t0.200\t{notes}\t4\n"
        "Layer\tEnabled\tFormula\n1\tTrue\tCh(1)+Ch(2)\nEnergy\tCounts\n"
    ) + rows(ENERGY[: len(values)], values)


def avantage(names, units, *columns):
    top = [[]] * 6 + [["Axis", "Energy", "Elements=", 40], [], ["C:\\data\\scan.VGD"]] + [[]] * 5
    return top + names + [units] + [[e, None, *row] for e, *row in np.c_[ENERGY, *columns].tolist()]


def xls(sheets):
    """A workbook in Excel's old format, with these rows in each sheet."""
    workbook = xlwt.Workbook()
    for title, cells in sheets.items():
        sheet = workbook.add_sheet(title)
        for row, values in enumerate(cells):
            for column, value in enumerate(values):
                if value == "#DIV/0!":
                    sheet.row(row).set_cell_error(column, value)
                elif value is not None:
                    sheet.write(row, column, value)
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()


def emsa(values, kind="XY", per_row=1):
    header = {"FORMAT": "EMSA/MAS Spectral Data File", "NPOINTS": "40.", "DATATYPE": kind}
    header |= {"XLABEL": "Binding energy", "XUNITS": "eV", "XPERCHAN": -0.25, "OFFSET": 290}
    header |= {"SIGNALTYPE": "XPS", "DWELLTIME-ms": 100, "SPECTRUM": "Data Starts Here"}
    points = [f"{e:g}, " * (kind == "XY") + f"{y:g}," for e, y in zip(ENERGY, values, strict=True)]
    lines = [f"#{key:12}: {value}" for key, value in header.items()]
    lines += [" ".join(points[i : i + per_row]) for i in range(0, len(points), per_row)]
    return "\r\n".join([*lines, "#ENDOFDATA   :", ""])


SPECS_HEADER = """\
# Created by:        SpecsLab Prodigy, Version 4.100
#
# XY-Serializer Export Settings:
#   Energy Axis:              Binding Energy
#   External Channel Data:    yes
#   Transmission Function:    no
#   Operation Results:        yes
#
# Group:    first
"""


def specs_region(name, mode="FixedAnalyzerTransmission", photon_energy=1486.61):
    return (
        f"#\n# Region:   {name}\n# Analysis Method:  XPS\n# Scan Mode:  {mode}\n"
        f"# Values/Curve:  {ENERGY.size}\n# Dwell Time:  0.1\n"
        f"# Excitation Energy:  {photon_energy}\n# Number of Scans: 4\n\n"
    )


def specs_curve(values, counters="Cycle: 0, Curve: 0", labels="energy counts/s"):
    return f"# {counters}\n#\n# ColumnLabels: {labels}\n#\n{rows(ENERGY, values, separator='  ')}\n"


def scienta(values, name="C1s", number=1):
    """One region, from `values` of shape (slabs, slices, energies)."""
    slabs, slices, _ = values.shape
    text = f"[Region {number}]\nRegion Name={name}\n"
    dimensions = [("Kinetic Energy [eV]", ENERGY)]
    dimensions += [("Y-Scale [deg]", np.arange(slices) - 1.5)] * (slices > 1)
    dimensions += [("Tilt [deg]", 10.0 * np.arange(slabs))] * (slabs > 1)
    for n, (title, scale) in enumerate(dimensions, 1):
        text += f"Dimension {n} name={title}\nDimension {n} size={len(scale)}\n"
        text += f"Dimension {n} scale={' '.join(map(str, scale))}\n"
    text += f"\n[Info {number}]\nNumber of Sweeps=2\nExcitation Energy=520\nStep Time=200\n"
    for n, slab in enumerate(values, 1):
        text += f"\n[Data {number}{f':{n}' * (slabs > 1)}]\n"
        text += "".join("".join(f" {v:.6E}" for v in row) + "\n" for row in np.c_[ENERGY, slab.T])
    return text


def scienta_file(*regions):
    return f"[Info]\nNumber of Regions={len(regions):04}\nVersion=1.3.1\n\n" + "\n".join(regions)


def group(parent, name, nexus_class, **attributes):
    made = parent.create_group(name)
    made.attrs.update(NX_class=nexus_class, **attributes)
    return made


def field(parent, name, values, **attributes):
    parent[name] = values
    parent[name].attrs.update(attributes)
    return parent[name]


def nxxps_entry(file, name, values, analyser="electronanalyzer"):
    entry = group(file, name, "NXentry", default="data")
    entry["definition"] = "NXxps"
    instrument = group(entry, "instrument", "NXinstrument")
    field(group(instrument, "beam_probe", "NXbeam"), "incident_energy", 1486.6, units="eV")
    detector = group(
        group(instrument, analyser, f"NX{analyser}"), "detector", "NXelectron_detector"
    )
    field(detector, "count_time", 250, units="ms")
    group(detector, "raw_data", "NXdata", signal="raw")["raw"] = values
    plot = group(entry, "data", "NXdata", signal="data", axes="energy")
    plot["data"] = values.reshape(-1, ENERGY.size).mean(axis=0)
    field(plot, "energy", ENERGY, units="eV", type="kinetic")
    return entry
