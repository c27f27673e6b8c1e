"""Datasets with HDF5 dimension scales, as netCDF4, xarray and sidpy write them."""

from collections import defaultdict
from dataclasses import replace

from ..._hdf5 import damage_reported
from .scales import Scale, by_length, is_energy, is_energy_axis
from .signal import Signal, derived, region_name
from .tree import Node, once_a_node, texts

DIALECT = "HDF5 with dimension scales"
_NO_VALUES = "This is a netCDF dimension but not a netCDF variable"


def find(group: Node) -> list[Signal]:
    variables = [node for node in group.datasets if "DIMENSION_LIST" in node.attribute_names]
    coordinates = {name for node in (group, *variables) for name in _coordinates(node)}
    return [
        _describe(group, node)
        for node in variables
        if node.is_numeric and node.shape and node.name not in coordinates
        if not is_energy_axis(node)
    ]


def is_bare_dimension(node: Node) -> bool:
    """netCDF stores a dimension that has no coordinates as a dataset that was never written."""
    return node.label("NAME").startswith(_NO_VALUES)


def _describe(group: Node, node: Node) -> Signal:
    attached = _attached(node)
    labels = dict(enumerate(texts(node.attribute("DIMENSION_LABELS"))))
    scales = [
        _scale(field, dimension, labels.get(dimension, ""), default=len(fields) == 1)
        for dimension, fields in enumerate(attached)
        for field in fields
        if not is_bare_dimension(field)
    ]
    # Further coordinates share a scale with the dimension that they are on. netCDF lists them by
    # name, but an energy is often saved as just another variable.
    shared = [{field.identity for field in fields} for fields in attached]
    listed = filter(None, map(group.child, _coordinates(node)))
    energies = [e for ids in shared for one in ids for e in _energy_variables(group).get(one, ())]
    for field in dict.fromkeys([*listed, *energies]):
        own = [{scale.identity for scale in fields} for fields in _attached(field)]
        if own and (len(own) == 1 or field in energies):
            on = [dimension for dimension, ids in enumerate(shared) if ids & own[-1]]
            scales += [_scale(field, dimension, "", False) for dimension in on]
    free = sorted(set(range(len(node.shape))) - {scale.dimension for scale in scales})
    for field in _loose_energies(group) if free else ():
        scales += by_length(field, node.shape, free)
    return Signal(node, scales, DIALECT, region_name(node), derived(node))


@once_a_node
def _energy_variables(group: Node) -> dict[int | str, list[Node]]:
    """Index the variables that are energies by the identity of their last dimension's scale."""
    index = defaultdict(list)
    for node in group.datasets:
        if _attached(node) and is_energy_axis(node):
            for scale in _attached(node)[-1]:
                index[scale.identity].append(node)
    return index


@once_a_node
def _loose_energies(group: Node) -> list[Node]:
    """Return the energies that lie on no dimension, and so fit a variable by length alone."""
    loose = [node for node in group.datasets if "DIMENSION_LIST" not in node.attribute_names]
    return [node for node in loose if is_energy(node) and not is_bare_dimension(node)]


def _coordinates(node: Node) -> list[str]:
    return node.label("coordinates").split()


@once_a_node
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
    description = f"{scale.description} {field.label('NAME')} {label if default else ''}"
    return replace(scale, description=description)
