"""The rows of each sheet in an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._errors import FastpeaksError
from ..raw_file import MAX_FILE_BYTES
from ..text import quoted
from .rows import Row, decimal_mark, sheet_row, spread

MAX_CELLS = 200_000_000  # in a table or a workbook, empty ones included
_MAX_ROWS = 1 << 20  # Excel's own limit
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _OLD_EXCEL))


def sheet_rows(path: Path, data: bytes) -> Iterator[tuple[str, list[Row]]]:
    for title, cells in _sheets(path, data):
        sample = ([cell for cell in row if isinstance(cell, str)] for row in spread(cells))
        mark = decimal_mark(sample, "", f"{path}, sheet {quoted(title)}")
        rows = (sheet_row(line, values, mark) for line, values in enumerate(cells, 1))
        yield title, [row for row in rows if row]


def _sheets(path: Path, data: bytes) -> list[tuple[str, list[tuple[Any, ...]]]]:
    if data.startswith(_OLD_EXCEL):
        raise FastpeaksError(
            f"{path} is an old or encrypted Office file, or an Avantage .vgd; save it as .xlsx"
        )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and charts
            return _load(path, io.BytesIO(data))
    except FastpeaksError:
        raise
    except Exception as error:  # zipfile, zlib, XML and openpyxl share no kind of error
        raise FastpeaksError(
            f"{path} is damaged or not an .xlsx workbook ({quoted(str(error))}); save it again"
        ) from None


def _load(path: Path, file: io.BytesIO) -> list[tuple[str, list[tuple[Any, ...]]]]:
    import openpyxl

    too_large = FastpeaksError(
        f"{path} is above the limit of {MAX_FILE_BYTES >> 20} MiB unpacked, {MAX_CELLS:,} cells "
        f"or {_MAX_ROWS:,} rows a sheet; split it, or save it as HDF5"
    )
    if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_FILE_BYTES:
        raise too_large
    sheets = []
    n_cells = 0
    for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # the declared size can be wrong either way
        rows = []
        for row in sheet.iter_rows(values_only=True):
            rows.append(row)
            n_cells += len(row)
            if n_cells > MAX_CELLS or len(rows) > _MAX_ROWS:
                raise too_large
        sheets.append((sheet.title, rows))
    return sheets
