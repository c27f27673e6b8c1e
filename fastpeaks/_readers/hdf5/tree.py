"""A lazy, forgiving view of an HDF5 file: what cannot be opened says why, and raises nothing."""

import math
import re
from collections.abc import Callable, Iterator
from functools import cached_property, wraps
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from ..._errors import FastpeaksError
from ..._hdf5 import HDF5_ERRORS, check_readable, damage_reported, reason

Answer = TypeVar("Answer")

MAX_AXIS_BYTES = 256 << 20  # axes and settings are read whole; spectra never are
_CYCLE = "is a cycle of links, or too long a chain of them; point it at real data"


class Node:
    """A group or dataset, under the path by which it was reached. A broken one has a `problem`."""

    def __init__(
        self, item: Any, name: str = "", parent: "Node | None" = None, problem: str = ""
    ) -> None:
        self.item = item
        self.name = name
        self.parent = parent
        self.problem = problem
        self.path: str = f"{parent.path.rstrip('/')}/{name}" if parent else "/"
        self.is_group = isinstance(item, h5py.Group)
        self.is_dataset = isinstance(item, h5py.Dataset)
        self.shape: tuple[int, ...] = (item.shape or ()) if self.is_dataset else ()
        self.kind: str = item.dtype.kind if self.is_dataset else ""
        self.identity = self.path if item is None else hash(item)  # shared by links to one object
        self.answers: dict[Callable[..., Any], Any] = {}  # kept by `once_a_node`
        self._children: dict[str, Node] = {}

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("i", "u", "f")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def rank(self) -> int:
        """The number of dimensions, singletons aside."""
        return sum(length != 1 for length in self.shape)

    @property
    def lineage(self) -> list["Node"]:
        """This node, its parent and so on, up to the root."""
        return [self, *(self.parent.lineage if self.parent else ())]

    @cached_property
    def links(self) -> dict[str, str | bytes]:
        """The children's names, and how h5py spells each."""
        if not self.is_group:
            return {}
        with damage_reported(f"the group {self.path}"):
            return {text(key): key for key in self.item}

    def child(self, name: str) -> "Node | None":
        if name in self.links and name not in self._children:
            try:
                self._children[name] = Node(self.item[self.links[name]], name, self)
            except HDF5_ERRORS as error:
                self._children[name] = Node(None, name, self, self._why_broken(name, error))
        return self._children.get(name)

    @cached_property
    def children(self) -> list["Node"]:
        return [child for name in self.links if (child := self.child(name))]

    @cached_property
    def datasets(self) -> list["Node"]:
        return [child for child in self.children if child.is_dataset]

    @cached_property
    def datasets_by_identity(self) -> dict[int | str, "Node"]:
        return {node.identity: node for node in self.datasets}

    def find(self, path: str) -> "Node | None":
        """The node at an absolute or relative path, or the broken link on the way to it."""
        node: Node | None = self.lineage[-1] if path.startswith("/") else self
        for name in path.split("/"):
            if node and not node.problem and name not in ("", "."):
                node = node.child(name)
        return node

    @cached_property
    def attribute_names(self) -> dict[str, str | bytes]:
        if self.item is None:
            return {}
        with damage_reported(f"an attribute of {self.path}"):
            return {text(key): key for key in self.item.attrs}

    def attribute(self, name: str) -> Any:
        if name not in self.attribute_names:
            return None
        with damage_reported(f"{self.path}@{name}"):
            return self.item.attrs[self.attribute_names[name]]

    def label(self, *names: str) -> str:
        """The first of these attributes that holds text."""
        return next(filter(None, (text(self.attribute(name)) for name in names)), "")

    def texts(self, name: str) -> list[str]:
        """The strings in an attribute."""
        return texts(self.attribute(name))

    @cached_property
    def nexus_class(self) -> str:
        return self.label("NX_class")

    @cached_property
    def settings(self) -> dict[str, str]:
        """The names of attributes and children, by their letters and digits in lower case."""
        return {plain_key(name): name for name in (*self.attribute_names, *self.links)}

    def read(self) -> NDArray[Any]:
        """All the values of a small dataset."""
        if not self.is_dataset:
            raise FastpeaksError(f"{self.path} {self.problem or 'is not a dataset'}")
        if self.size * self.item.dtype.itemsize > MAX_AXIS_BYTES:
            raise FastpeaksError(
                f"{self.path} has shape {self.shape}, over the limit of {MAX_AXIS_BYTES >> 20} MiB "
                "for an axis; give another with --energy"
            )
        check_readable(self.item)
        with damage_reported(self.path):
            return np.asarray(self.item[()])

    @cached_property
    def is_monotonic(self) -> bool:
        """Whether this is a vector of numbers that only rise or only fall."""
        if not self.is_numeric or self.rank != 1:
            return False
        try:
            values = self.read().ravel()
        except FastpeaksError:
            return False
        return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())

    def _why_broken(self, name: str, error: Exception) -> str:
        try:
            link = self.item.get(self.links[name], getlink=True)
        except HDF5_ERRORS:
            link = None
        if "too many links" in str(error):
            return _CYCLE
        if isinstance(link, h5py.ExternalLink):
            return (
                f"links to {link.path!r} in the file {link.filename!r}, which is missing or does "
                "not hold it; put that file beside this one"
            )
        if isinstance(link, h5py.SoftLink):
            # NeXus files reach external data through a chain of links: name the one that fails.
            self._children[name] = Node(None, name, self, _CYCLE)
            target = self.find(link.path)
            if target and target.problem:
                return target.problem
            return f"links to {link.path!r}, which is missing; restore it"
        return f"is damaged ({reason(error)}); copy or export the file again"


def once_a_node(question: Callable[[Node], Answer]) -> Callable[[Node], Answer]:
    """Keep each node's answer, or a group would be searched anew for each of its datasets."""

    @wraps(question)
    def ask(node: Node) -> Answer:
        if question not in node.answers:
            node.answers[question] = question(node)
        return node.answers[question]

    return ask


def texts(value: Any) -> list[str]:
    """The strings in an attribute or dataset, however they are stored."""
    return [_decoded(item) for item in _items(value) if isinstance(item, str | bytes)]


def text(value: Any) -> str:
    """The one string in an attribute or dataset, or "" if it holds something else."""
    strings = texts(value)
    return strings[0] if len(strings) == 1 else ""


def numbers(value: Any) -> list[float]:
    """The finite numbers in an attribute or dataset; old writers store them as text."""
    found = []
    for item in _items(value):
        for part in _decoded(item).split(",") if isinstance(item, str | bytes) else [item]:
            try:
                found.append(float(part))
            except (TypeError, ValueError):
                return []
    return found if all(map(math.isfinite, found)) else []


def number(value: Any) -> float | None:
    found = numbers(value)
    return found[0] if len(found) == 1 else None


def words(name: str) -> frozenset[str]:
    """The words of a name in lower case, split at punctuation, at digits and in camelCase."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return frozenset(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def plain_key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _items(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray | np.generic):
        yield from np.ravel(value).tolist()
    elif value is not None:
        yield value


def _decoded(item: str | bytes) -> str:
    raw = item.encode(errors="surrogateescape") if isinstance(item, str) else item
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
