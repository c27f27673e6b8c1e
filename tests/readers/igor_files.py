"""Small Igor files, written item by item from WaveMetrics' technical notes."""

import struct

import numpy as np

BINDING = (290, -0.25, "Binding Energy [eV]")  # start, step and units of a dimension
SES_NOTE = "[SES]\rRegion Name=C1s\rPass Energy=50\rNumber of Sweeps=2\rExcitation Energy=650\r"
SES_NOTE += "Energy Scale=Binding\rStep Time=200\r"
_TYPES = {"f4": 2, "f8": 4, "i4": 0x20, "u2": 0x50, "c8": 3}


def _with_checksum(head, position, order):
    total = int(np.frombuffer(head, f"{order}u2").sum())
    return head[:position] + struct.pack(f"{order}H", -total % 2**16) + head[position + 2 :]


def wave(values, scales=(BINDING,), name="wave", note=SES_NOTE, dtype="f4", order="<"):
    """A wave of version 5. `values` has Igor's order of dimensions, with the rows first."""
    data = values.astype(order + dtype).tobytes("F")
    starts, steps, units = zip(*scales, *[(0, 1, "")] * (4 - len(scales)), strict=True)
    short = b"".join((text if len(text) < 4 else "").encode().ljust(4, b"\0") for text in units)
    long = [(text if len(text) > 3 else "").encode() for text in units]
    sizes = (320 + len(data), 0, len(note), 0, *map(len, long))
    shape = (*values.shape, 0, 0, 0)[:4]
    head = struct.pack(f"{order}hh8i28x", 5, 0, *sizes)
    head += struct.pack(f"{order}12xih8xh32s8x", values.size, _TYPES[dtype], 1, name.encode())
    head += struct.pack(f"{order}4i8d4s16s", *shape, *steps, *starts, b"cps", short)
    return _with_checksum(head.ljust(384, b"\0"), 2, order) + data + note.encode() + b"".join(long)


def old_wave(values, order="<"):
    """A wave of version 2, on an axis from 290 eV down."""
    data = values.astype(f"{order}f4").tobytes()
    head = struct.pack(f"{order}h3ih", 2, 110 + len(data) + 16, 0, 0, 0)
    head += struct.pack(f"{order}h4x20s8x4s4si2x2d", 2, b"old", b"", b"eV", len(values), -0.25, 290)
    whole = head.ljust(126, b"\0") + data + bytes(16)
    return _with_checksum(whole[:142], 14, order) + whole[142:]


def packed(*records, order="<"):
    """Each record is a wave, or its type and its bytes."""
    typed = [(3, record) if isinstance(record, bytes) else record for record in records]
    return b"".join(struct.pack(f"{order}Hhi", kind, 0, len(data)) + data for kind, data in typed)


def itx_block(values, name="C1s"):
    """The block of one wave. `values` has Igor's order of dimensions."""
    layers = np.moveaxis(values, -1, 0) if values.ndim == 3 else [values]
    rows = ("\t" + "\t".join(map(str, np.atleast_1d(row))) for layer in layers for row in layer)
    shape = ",".join(map(str, values.shape))
    return "\r\n".join([f"WAVES/D/N=({shape})\t{name}", "BEGIN", *rows, "END", ""])


def itx(*parts):
    return "\r\n".join(["IGOR", *parts, ""]).encode()
