"""However a table is saved, its numbers are the same."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastpeaks._errors import FastpeaksError
from fastpeaks._readers.columns import tables
from fastpeaks._readers.columns.tables import read_tables

from .files import ENERGY, counts, rows

pytestmark = pytest.mark.filterwarnings("error")

VALUES = counts(2) + 0.5
TEXT = "Binding energy (eV)\tOxyd é\tMetal\n" + rows(ENERGY, VALUES.T)
LINES = TEXT.splitlines(keepends=True)
COMMAS = TEXT.replace(".", ",")
THOUSANDS = r"\b(\d)(\d{3})\b"

SPELLINGS = {
    "comma": TEXT.replace("\t", ","),
    "comma and blank": TEXT.replace("\t", ", "),
    "semicolon": TEXT.replace("\t", ";"),
    "bar": TEXT.replace("\t", "|"),
    "blanks": TEXT.replace("\t", "   "),
    "separator at the end": TEXT.replace("\n", "\t\n"),
    "decimal commas": COMMAS,
    "decimal commas and semicolons": COMMAS.replace("\t", ";"),
    "decimal commas and blanks": COMMAS.replace("\t", "  "),
    "quoted decimal commas": re.sub(r"[^\t\n]+", r'"\g<0>"', COMMAS).replace("\t", ","),
    "thousands commas": re.sub(THOUSANDS, r"\1,\2", TEXT),
    "thousands points": re.sub(THOUSANDS, r"\1.\2", COMMAS),
    "CR LF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "double spacing": TEXT.replace("\n", "\n\n"),
    "blank row": "".join([*LINES[:20], "\t\t\n", *LINES[20:]]),
    "comment inside": "".join([*LINES[:20], "# beam lost, 12:30\n", *LINES[20:]]),
    "header again": "".join([*LINES[:20], LINES[0], *LINES[20:]]),
    "title": "Wafer 7, 17.05.2024\n\n" + TEXT,
    "header in a comment": "# " + TEXT,
    "hint for Excel": "sep=;\n" + TEXT.replace("\t", ";"),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
FILES = SPELLINGS | {encoding: TEXT.encode(encoding) for encoding in ENCODINGS}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_spellings(read, content):
    (stack,) = read(content).values()
    assert_array_equal(stack, VALUES)
    assert_array_equal(stack.binding_energy, ENERGY)
    assert stack.axes[0].values.tolist() == ["Oxyd é", "Metal"]


def test_numbers_typed_as_text_in_a_workbook(read_sheets):
    sheet = [line.split("\t") for line in COMMAS.splitlines()]
    assert_array_equal(read_sheets({"C1s": sheet})["C1s"], VALUES)


def test_a_mark_that_could_mean_either_is_refused(read):
    with pytest.raises(FastpeaksError, match="decimal mark or a thousands mark"):
        read("energy;counts\n" + "".join(f"{i};1.{i:03}\n" for i in range(100, 140)))


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("energy", ["{}", "{:,}"])
def test_thousands_marks_among_whole_hundreds(read, mark, energy):
    text = "".join(f"{energy.format(1200 - i)}\t{y:,.0f}\n" for i, y in enumerate(counts()))
    assert_array_equal(read(text.replace(",", mark))["data"], counts())


def test_a_value_that_slipped_between_blanks_is_refused(read):
    lines = [" ".join(line.split()) for line in LINES[1:]]
    lines[9] = lines[9].rpartition(" ")[0]
    with pytest.raises(FastpeaksError, match="line 10: this row has more or fewer"):
        read("\n".join(lines))


def test_short_lists_and_text_columns_are_tables_too(tmp_path):
    (tmp_path / "peaks.csv").write_text("line,energy\nC 1s,284.8\nO 1s,532\n")
    (table,) = read_tables(tmp_path / "peaks.csv")
    names, energies = table.columns
    assert names.texts == {0: "C 1s", 1: "O 1s"}
    assert_array_equal(table.numbers(energies), np.array([284.8, 532]))


def test_rows_below_the_last_table_are_kept(tmp_path):
    (tmp_path / "peaks.csv").write_text("line,energy\nC 1s,284.8\nO 1s,532\nAg,368..3\n")
    (table,) = read_tables(tmp_path / "peaks.csv")
    assert [(row.line, row.text) for row in table.trailer] == [(4, "Ag,368..3")]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("row", [300, 301, 302])
def test_one_thousands_mark_among_a_thousand_rows(read, mark, row):
    values = np.full(1000, 950)
    values[row] = 1895
    text = "".join(f"{999 - i}\t{y:,}\n" for i, y in enumerate(values))
    assert_array_equal(read(text.replace(",", mark))["data"], values)


def test_a_leading_zero_shows_a_decimal_comma(read):
    values = np.r_[0.125, np.full(39, 1.125)]
    text = "".join(f"{1200 - i};{y}\n" for i, y in enumerate(values))
    assert_array_equal(read(text.replace(".", ","))["data"], values)


@pytest.mark.parametrize("count", [190, 200, 201])
def test_any_number_of_tables_one_below_another(read, count):
    text = "".join(f"Energy (eV),Counts\n{rows(ENERGY, y, separator=',')}" for y in counts(count))
    assert_array_equal(read(text)["data"], counts(count))


@pytest.mark.parametrize("separator", [",", "\t", "   "])
def test_a_table_above_the_limit_is_refused_before_it_is_parsed(read, monkeypatch, separator):
    text = rows(ENERGY, VALUES.T, separator=separator)
    monkeypatch.setattr(tables, "MAX_CELLS", 120)
    assert_array_equal(read(text)["data"], VALUES)
    monkeypatch.setattr(tables, "MAX_CELLS", 110)
    monkeypatch.delattr(tables, "text_rows")
    with pytest.raises(FastpeaksError, match="above the limit of 110 cells"):
        read(text)
