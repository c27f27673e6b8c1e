"""Datasets with HDF5 dimension scales, as netCDF4, xarray and sidpy write them."""

from dataclasses import replace

from ..._hdf5 import damage_reported
from .scales import Scale, by_length, is_energy
from .signal import Signal, derived, region_name
from .tree import Node, number, texts

DIALECT = "HDF5 with dimension scales"
_NO_VALUES = "This is a netCDF dimension but not a netCDF variable"


def find(group: Node) -> list[Signal]:
    variables = [node for node in group.datasets if "DIMENSION_LIST" in node.attribute_names]
    coordinates = {name for node in (group, *variables) for name in _coordinates(node)}
    return [
        _describe(group, node)
        for node in variables
        if node.is_numeric and node.shape and node.name not in coordinates
        if not (node.rank == 1 and is_energy(node))
    ]


def _describe(group: Node, node: Node) -> Signal:
    attached = _attached(node)
    labels = dict(enumerate(texts(node.attribute("DIMENSION_LABELS"))))
    scales = [
        _scale(field, dimension, labels.get(dimension, ""), default=len(fields) == 1)
        for dimension, fields in enumerate(attached)
        for field in fields
        if not field.label("NAME").startswith(_NO_VALUES)
    ]
    # netCDF lists further coordinates by name; they share a scale with the dimension they are on.
    shared = [{field.identity for field in fields} for fields in attached]
    for field in filter(None, map(group.child, _coordinates(node))):
        if len(field.shape) == 1:
            own = {scale.identity for fields in _attached(field) for scale in fields}
            scales += [_scale(field, d, "", False) for d, ids in enumerate(shared) if ids & own]
    free = sorted(set(range(len(node.shape))) - {scale.dimension for scale in scales})
    for field in group.datasets if free else ():
        if (
            field is not node
            and is_energy(field)
            and not field.label("NAME").startswith(_NO_VALUES)
        ):
            scales += by_length(field, node.shape, free)

    signal = Signal(node, scales, DIALECT, region_name(node), derived(node))
    if number(node.attribute("add_offset")):
        signal.doubts.append(f"{node.path} is stored with an offset, which is not applied")
    fill = number(node.attribute("_FillValue")) or number(node.attribute("missing_value"))
    if fill:
        signal.doubts.append(f"{node.path} marks missing values as {fill:g}; any are read as data")
    return signal


def _coordinates(node: Node) -> list[str]:
    return node.label("coordinates").split()


def _attached(node: Node) -> list[list[Node]]:
    """The scales on each dimension. Read directly: HDF5's own calls crash on a malformed list."""
    listed = node.attribute("DIMENSION_LIST")
    if listed is None:
        return []
    with damage_reported(f"the list of dimension scales of {node.path}"):
        items = [[node.item.file[reference] for reference in row] for row in listed]
        return [[_located(node, item) for item in row] for row in items[: len(node.shape)]]


def _located(node: Node, item: object) -> Node:
    """Asking HDF5 for the name behind a reference searches the whole file, so look nearby first."""
    identity = hash(item)
    for group in node.lineage[1:]:
        if found := group.datasets_by_identity.get(identity):
            return found
    path = getattr(item, "name", None) or "scale"
    found = node.find(path)
    return found if found and found.identity == identity else Node(item, path, node.parent)


def _scale(field: Node, dimension: int, label: str, default: bool) -> Scale:
    spectral = "spectral" in field.label("dimension_type").lower()
    scale = Scale.stored_in(field, dimension, default=default, spectral=spectral)
    return replace(
        scale,
        description=f"{scale.description} {field.label('NAME')} {label * default}",
        factor=number(field.attribute("scale_factor")) or 1.0,
        offset=number(field.attribute("add_offset")) or 0.0,
    )
