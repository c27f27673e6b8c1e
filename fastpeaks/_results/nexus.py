"""A result as a valid NeXus entry.

NeXus allows only plain names, and only its own attributes on an entry. So the group that a .h5
file has for a region becomes the entry's collection `result`, with its members renamed.
"""

import re
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np

from .._stack import Axis
from .header import FORMAT, NEXUS_RESULT
from .region import write_axis
from .text import hdf5_text, unique

LONGEST_NAME = 56  # NeXus allows 63 characters, and a name may have to be numbered
_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class DefaultPlot(NamedTuple):
    """What a viewer shows when it opens a result."""

    name: str
    values: Any  # an array, or a dataset of the same file
    units: str
    axes: Sequence[Axis]


def add_entry(file: h5py.File, name: str) -> h5py.Group:
    """Add an NXentry, and return the group in it that takes the result."""
    entry = file.create_group(_plain_name(name, file), track_order=True)
    entry.attrs["NX_class"] = "NXentry"
    entry["title"] = hdf5_text(name)
    entry["program_name"] = FORMAT
    file.attrs["creator"] = FORMAT
    file.attrs.setdefault("default", entry.name.lstrip("/"))
    return entry.create_group(NEXUS_RESULT, track_order=True)


def finish_entry(result: h5py.Group, plotted: DefaultPlot) -> None:
    """Give the entry of a written result its default plot, and make all its members valid."""
    entry = result.parent
    if np.size(plotted.values):
        plot = add_nxdata(entry, "data", plotted.axes, entry["title"].asstr()[()], plotted.name)
        plot[plotted.name] = plotted.values
        plot[plotted.name].attrs["units"] = hdf5_text(plotted.units)
        plot.attrs["signal"] = plotted.name
        entry.attrs["default"] = "data"
        _use_plain_names(plot)
    _make_valid(result)


def add_nxdata(
    parent: h5py.Group, name: str, axes: Sequence[Axis], title: str, signal: str
) -> h5py.Group:
    """Add an NXdata group with these coordinates, and with room for a signal of that name."""
    group = parent.create_group(name, track_order=True)
    group.attrs["NX_class"] = "NXdata"
    group["title"] = hdf5_text(title)
    names = []
    for index, axis in enumerate(axes):
        if np.asarray(axis.values).dtype.kind not in "iuf":
            names.append(".")  # viewers refuse an axis of text; the group `axes` keeps the labels
            continue
        # Viewers take any field whose name ends in "errors" for the errors of another.
        is_taken = axis.name.endswith("errors") or axis.name.removeprefix("binding_") == signal
        dataset = write_axis(group, axis, f"{axis.name}_" if is_taken else axis.name)
        names.append(dataset.name.rpartition("/")[2])
        group.attrs[f"{names[-1]}_indices"] = index
    if names:
        group.attrs["axes"] = np.array(names, h5py.string_dtype())
    return group


def _make_valid(group: h5py.Group) -> None:
    """Give a group and all below it plain names and a class. Attributes keep the true names."""
    is_plot = group.attrs.get("NX_class") == "NXdata" and group[group.attrs["signal"]].size > 1
    if not is_plot:
        group.attrs["NX_class"] = "NXcollection"
        for name in ("default", "signal"):
            group.attrs.pop(name, None)
    _use_plain_names(group)
    for member in group.values():
        if isinstance(member, h5py.Group):
            _make_valid(member)


def _use_plain_names(group: h5py.Group) -> None:
    for name in list(group):
        if not _PLAIN_NAME.fullmatch(name) or len(name) > LONGEST_NAME:
            _rename(group, name, _plain_name(name, group))


def _rename(group: h5py.Group, old: str, new: str) -> None:
    group.move(old, new)
    if f"{old}_indices" in group.attrs:  # an axis of an NXdata group
        group.attrs[f"{new}_indices"] = group.attrs.pop(f"{old}_indices")
        axes = [new if name == old else name for name in group.attrs["axes"]]
        group.attrs["axes"] = np.array(axes, h5py.string_dtype())


def _plain_name(text: str, taken: Container[str]) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    if not _PLAIN_NAME.fullmatch(name):
        name = f"_{name}"
    return unique(name[:LONGEST_NAME], taken)
