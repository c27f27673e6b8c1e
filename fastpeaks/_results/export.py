"""Results as files for other programs: CSV tables, long or wide, and maps as TIFF."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import FastpeaksError
from .._stack.boxes import boxes_between
from .csv_table import TableRows, merged_header, row_count
from .fields import flattened
from .output import TIFF, Output
from .region import Region
from .text import unique
from .tiff import check_maps, write_maps

WIDE_CELLS = 1 << 18  # that are held at once


class Amount(NamedTuple):
    """How much of one line, component or element each spectrum has."""

    name: str
    values: Any  # in the stack's shape; an array or a dataset
    errors: Any  # the same, or None


class Exportable(NamedTuple):
    """One result, as an export sees it. Nothing large is read until `rows` is called."""

    region: Region
    trail: dict[str, Any]  # the audit trail, and what else a table has no column for
    header: Callable[[bool], list[str]]  # takes whether to have columns of binding energies
    rows: Callable[[], Iterator[TableRows]]
    amounts: Sequence[Amount]
    amount_units: str


def check_export(output: Output, wide: bool, kind: str, has_amounts: bool) -> None:
    """Refuse a form that results of this kind cannot take."""
    if wide and output.suffix != ".csv":
        raise FastpeaksError(f"a wide table is CSV, and {output.path} is not; end its name in .csv")
    if (wide or output.suffix in TIFF) and not has_amounts:
        raise FastpeaksError(
            f"{'a wide table' if wide else 'a TIFF'} holds amounts by spectrum, which a result "
            f"of {kind} lacks; use lines, fit or quantify, or write a plain .csv or .h5 file"
        )


def export(
    output: Output,
    files: Mapping[str, Sequence[Exportable]],
    wide: bool = False,
    progress: Callable[[int], object] = lambda rows: None,
) -> None:
    """Write the results of each input file to an entered output.

    A table names the files in a column of its own, unless the only key is "".
    """
    if output.suffix in TIFF:
        (results,) = files.values()
        _write_tiff(output, results)
        return
    names_files = any(files)
    tables = _side_by_side if wide else list
    everything = (table for results in files.values() for table in tables(results))
    headers = [_header(table, names_files) for table in everything]
    with output.csv(merged_header(headers)) as csv:
        for file, results in files.items():
            for table in tables(results):
                labels = {"file": file, "energy_kind": table.region.energy_kind}
                csv.start_region(table.trail)
                for rows in table.rows():
                    csv.write(_beside(labels, rows) if names_files else rows)
                    progress(row_count(rows))


def _header(table: Exportable, names_files: bool) -> list[str]:
    if not names_files:
        return table.header(table.region.has_two_scales)
    labels = dict.fromkeys(["file", "region", "energy_kind"])
    own = dict.fromkeys(name for name in table.header(True) if name != "region")
    return list(_beside(labels, own))


def _beside(labels: TableRows, rows: TableRows) -> TableRows:
    """Both sets of columns. A coordinate with the name of a label gets a number."""
    return labels | {unique(name, labels): column for name, column in rows.items()}


def _write_tiff(output: Output, results: Sequence[Exportable]) -> None:
    check_maps([result.region for result in results])
    amounts = _amounts_of(results)
    if not amounts:
        raise FastpeaksError(f"nothing was found to put in {output.path}; write a .h5 file")
    notes = {"units": results[0].amount_units, "provenance": [result.trail for result in results]}
    pages = {amount.name: amount.values for amount in amounts}
    with output.drafting() as draft:
        write_maps(draft, results[0].region, pages, notes)


def _amounts_of(results: Sequence[Exportable], taken: Iterable[str] = ()) -> list[Amount]:
    """The amounts of all these results, under distinct names."""
    names = set(taken)
    amounts = []
    for result in results:
        for amount in result.amounts:
            name = f"{result.region.name}: {amount.name}" if len(results) > 1 else amount.name
            amounts.append(amount._replace(name=unique(name, names)))
            names.add(amounts[-1].name)
    return amounts


def _side_by_side(results: Sequence[Exportable]) -> list[Exportable]:
    """Wide tables: one for all the regions that were measured at the same depths or places."""
    groups: list[list[Exportable]] = []
    for result in results:
        group = next((g for g in groups if g[0].region.has_axes_of(result.region)), None)
        if group is None:
            groups.append([result])
        else:
            group.append(result)
    return [_wide(group) for group in groups]


def _wide(results: Sequence[Exportable]) -> Exportable:
    """One row a spectrum, with a column for each amount, and then one for each of their errors."""
    region = results[0].region
    places = ["region", "spectrum", *region.coordinate_names(["region", "spectrum"])]
    amounts = _amounts_of(results, places)
    columns = {amount.name: amount.values for amount in amounts}
    for amount in amounts:
        if amount.errors is not None:
            columns[unique(f"{amount.name} error", columns)] = amount.errors

    def rows() -> Iterator[TableRows]:
        names = ", ".join(result.region.name for result in results)
        step = max(1, WIDE_CELLS // max(1, len(columns)))
        for start in range(0, region.n_spectra, step):
            stop = min(start + step, region.n_spectra)
            spectrum = np.arange(start, stop)
            boxes = boxes_between(start, stop, region.shape)
            where = dict(zip(places, [names, spectrum, *region.coordinates(spectrum)], strict=True))
            yield where | {name: flattened(values, boxes) for name, values in columns.items()}

    trail = results[0].trail if len(results) == 1 else {"regions": [r.trail for r in results]}
    return Exportable(region, trail, lambda with_binding: [*places, *columns], rows, (), "")
