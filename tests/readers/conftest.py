import h5py
import openpyxl
import pytest

import fastpeaks as fp


@pytest.fixture
def read(tmp_path):
    """Opens a file with this content. It has no extension, since none may be needed."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return fp.open(path, **options)

    return read


@pytest.fixture
def read_sheets(tmp_path):
    """Opens a workbook with these rows in each sheet."""

    def read_sheets(sheets):
        workbook = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(list(row))
        workbook.save(tmp_path / "input")
        return fp.open(tmp_path / "input")

    return read_sheets


@pytest.fixture
def h5(tmp_path):
    """An HDF5 file to fill."""
    with h5py.File(tmp_path / "input", "w") as file:
        yield file


@pytest.fixture
def reopen(h5, tmp_path):
    """Closes `h5` and opens it as a user would."""
    opened = []

    def reopen(**options):
        h5.close()
        opened.append(fp.open(tmp_path / "input", **options))
        return opened[-1]

    yield reopen
    for file in opened:
        file.close()
