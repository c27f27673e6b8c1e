"""Where a result came from: the region, the audit trail, and the files that it must spare."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from .._stack import Axis, Stack
from .region import Region
from .sources import Stamp, files_behind, stamp_of
from .text import to_json

PICKED = "source_spectrum"


class Picked(NamedTuple):
    """The spectra that are left after a result has been indexed."""

    spectra: NDArray[np.int64]  # C-order indices into the whole result
    shape: tuple[int, ...]  # of the whole result


@dataclass(frozen=True, eq=False)
class Origin:
    """All that a result knows apart from its own numbers."""

    region: Region
    provenance: dict[str, Any]
    files: Mapping[Path, Stamp] = field(default_factory=dict)  # that the data was read from
    stack: Stack | None = None  # the data as given, while it is at hand, for pictures
    picked: Picked | None = None

    @classmethod
    def of(cls, analysed: Stack, provenance: dict[str, Any], *given: Stack) -> Self:
        """`analysed` describes the spectra after any selection. `given` are the user's stacks."""
        files = {file: stamp_of(file) for file in files_behind(given)}
        return cls(Region.of(analysed), provenance, files, given[0] if given else None)

    @property
    def whole_shape(self) -> tuple[int, ...]:
        """The result's shape before any indexing."""
        return self.region.shape if self.picked is None else self.picked.shape

    @property
    def inputs(self) -> list[Path]:
        """The data's files, and any other that the audit trail names, such as a reference."""
        return [*self.files, *_files_named_in(self.provenance)]

    def of_spectra(self, spectra: NDArray[np.int64], axes: tuple[Axis, ...]) -> Self:
        """The origin of these spectra alone, laid out along these axes."""
        in_whole = spectra if self.picked is None else self.picked.spectra[spectra]
        region = self.region.of_spectra(spectra, axes)
        return replace(self, region=region, picked=Picked(in_whole, self.whole_shape))

    def with_record(self, **record: Any) -> Self:
        """The same, with more in the audit trail."""
        return replace(self, provenance=self.provenance | record)

    def write(self, group: h5py.Group) -> None:
        self.region.write(group)
        group.attrs["provenance"] = to_json(self.provenance)
        group.attrs["source_files"] = to_json({str(file): own for file, own in self.files.items()})
        if self.picked is not None:
            group.create_dataset(PICKED, data=self.picked.spectra).attrs.update(
                units="",
                description="C-order index of each spectrum in the stack that was analysed",
                shape=np.array(self.picked.shape, np.int64),
            )

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        provenance = json.loads(group.attrs["provenance"])
        stamps = json.loads(group.attrs.get("source_files", "{}"))
        files = {Path(file): tuple(stamp) for file, stamp in stamps.items()}
        picked = None
        if PICKED in group:
            picked = Picked(group[PICKED][...], tuple(group[PICKED].attrs["shape"].tolist()))
        return cls(Region.read(group), provenance, files, picked=picked)


def _files_named_in(record: Mapping[str, Any]) -> Iterable[Path]:
    """The value of every key "file", at any depth."""
    for key, value in record.items():
        if isinstance(value, Mapping):
            yield from _files_named_in(value)
        elif key == "file" and isinstance(value, str | Path):
            yield Path(value)
