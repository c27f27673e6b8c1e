"""The cells of each sheet in an Excel workbook, whether .xlsx or .xls."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .._errors import FastpeaksError
from .contents import MAX_CELLS
from .raw_file import MAX_FILE_BYTES, OLE_SIGNATURE, RawFile
from .text import label, quoted

_MAX_ROWS = 1 << 20  # Excel's own limit
_ZIP_SIGNATURE = b"PK\x03\x04"

SheetCells = Iterable[Sequence[Any]]  # row by row: numbers, text, and None or "" where empty


def is_workbook(file: RawFile) -> bool:
    return file.head.startswith((_ZIP_SIGNATURE, OLE_SIGNATURE))


def read_sheets(file: RawFile) -> list[tuple[str, list[Sequence[Any]]]]:
    """Return the title and the rows of each sheet."""
    data = file.read_bytes()
    is_old = data.startswith(OLE_SIGNATURE)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and charts
            return _within_limits(file, _xls_sheets(data) if is_old else _xlsx_sheets(file, data))
    except (FastpeaksError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, XML and the two libraries share no kind of error
        kind = "an Avantage .vgd or an unencrypted .xls" if is_old else "an .xlsx"
        raise FastpeaksError(
            f"{file.path} is damaged or not {kind} workbook ({quoted(str(error))}); save it again"
        ) from None


def _xlsx_sheets(file: RawFile, data: bytes) -> Iterator[tuple[str, SheetCells]]:
    import openpyxl

    archive = io.BytesIO(data)
    if sum(member.file_size for member in zipfile.ZipFile(archive).infolist()) > MAX_FILE_BYTES:
        raise _too_large(file)
    for sheet in openpyxl.load_workbook(archive, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # the declared size can be wrong either way
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(data: bytes) -> Iterator[tuple[str, SheetCells]]:
    import xlrd

    def value(cell: Any) -> Any:
        """Return a cell's value. An error such as #DIV/0! is stored as a small number."""
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _within_limits(
    file: RawFile, sheets: Iterable[tuple[str, SheetCells]]
) -> list[tuple[str, list[Sequence[Any]]]]:
    loaded = []
    n_cells = 0
    for title, cells in sheets:
        rows = []
        for row in cells:
            rows.append(row)
            n_cells += len(row)
            if n_cells > MAX_CELLS or len(rows) > _MAX_ROWS:
                raise _too_large(file)
        loaded.append((label(title), rows))
    return loaded


def _too_large(file: RawFile) -> FastpeaksError:
    return FastpeaksError(
        f"{file.path} is above the limit of {MAX_FILE_BYTES >> 20} MiB unpacked, {MAX_CELLS:,} "
        f"cells or {_MAX_ROWS:,} rows a sheet; split it, or save it as HDF5"
    )
