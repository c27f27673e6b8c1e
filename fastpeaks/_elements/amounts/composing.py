"""The second pass over all regions together: from their areas to the pieces of a composition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._results.fields import ItemPiece
from ..._simd.scratch import Floats
from .cautions import NOISY, warn_of_noise
from .measuring import areas_by_block
from .scans import NamedScan, Opener
from .signals import ElementSignal
from .states import Split
from .unmixing import Unmixing, atomic_percent


@dataclass(frozen=True, eq=False)
class Composer:
    signals: Sequence[ElementSignal]
    reported: int  # the first so many; the others are measured only for their overlaps
    solver: Unmixing
    splits: Sequence[Split]
    shirley: bool

    def pieces(self, opener: Opener) -> Iterator[ItemPiece]:
        """Keep the areas of all regions but one, and then go through that one in blocks."""
        rows_of: dict[NamedScan, list[int]] = {}
        for row, signal in enumerate(self.signals):
            rows_of.setdefault(signal.scan, []).append(row)
        streamed, *kept = sorted(rows_of.values(), key=len, reverse=True)
        held = [
            np.concatenate([values for _, values in self._areas(rows, opener)], axis=-1)
            for rows in kept
        ]
        noisy = spectra_seen = 0
        for start, values in self._areas(streamed, opener):
            spectra = values.shape[-1]
            areas = np.empty((2, len(self.signals), spectra))
            areas[:, streamed] = values
            for rows, whole in zip(kept, held, strict=True):
                areas[:, rows] = whole[..., start : start + spectra]
            fields = self._fields(start, *areas)
            noisy += int((fields["error"] > NOISY).any(axis=0).sum())
            spectra_seen += spectra
            yield ItemPiece(start, fields)
        warn_of_noise(noisy, spectra_seen)

    def _areas(self, rows: Sequence[int], opener: Opener) -> Iterator[tuple[int, Floats]]:
        return areas_by_block([self.signals[row] for row in rows], self.shirley, opener)

    def _fields(self, start: int, area: Floats, area_error: Floats) -> dict[str, Floats]:
        shown = slice(self.reported)
        amounts, variance = self.solver.amounts(area, area_error)
        percent, error = atomic_percent(amounts[shown], variance[shown])
        fields = {
            "atomic_percent": percent,
            "error": error,
            "area": area[shown],
            "area_error": area_error[shown],
        }
        if self.splits:
            states = [split.percent(percent, error, start) for split in self.splits]
            fields["state_percent"], fields["state_error"] = np.concatenate(states, axis=1)
        return fields
