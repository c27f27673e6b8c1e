"""Values that are stored in a packed form: scaled, offset, or with a mark for missing ones."""

import math
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray


@dataclass(frozen=True)
class Packing:
    """value = stored · factor + offset, and NaN where the stored number marks a missing value."""

    factor: float = 1.0
    offset: float = 0.0
    missing: tuple[float, ...] = ()  # marks, as stored
    valid: tuple[float, float] = (-math.inf, math.inf)  # stored numbers outside are missing too
    is_unsigned: bool = False  # the signed integers stand for unsigned ones, as in netCDF 3

    def dtype(self, stored: np.dtype[Any]) -> np.dtype[Any]:
        """Return the smallest type that holds the unpacked values exactly."""
        if (self.factor, self.offset) != (1, 0):
            return np.dtype(np.float64)
        if self == Packing(is_unsigned=True):
            return np.dtype(f"u{stored.itemsize}")
        return np.result_type(stored, np.float32)

    def unpack(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Return the values in a new array."""
        numbers = stored.astype(f"u{stored.itemsize}") if self.is_unsigned else stored
        values = numbers.astype(self.dtype(stored.dtype))
        if (self.factor, self.offset) != (1, 0):
            values *= self.factor
            values += self.offset
        with np.errstate(over="ignore"):  # a mark may be too large for the stored type
            for mark in self.missing:
                values[stored == mark] = np.nan
                if self.is_unsigned:
                    values[numbers == mark] = np.nan
            low, high = self.valid
            if (low, high) != Packing.valid:
                values[(numbers < low) | (numbers > high)] = np.nan
        return values


class Unpacked(h5py.Dataset):
    """A packed dataset that gives its real values when it is indexed. `raw` gives those stored."""

    def __init__(self, raw: h5py.Dataset, packing: Packing) -> None:
        super().__init__(raw.id, readonly=True)
        self.raw = raw
        self.packing = packing

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.packing.dtype(self.raw.dtype)

    @property
    def nbytes(self) -> int:
        """The size as stored."""
        return self.raw.nbytes

    def __getitem__(self, key: Any) -> Any:
        return self.packing.unpack(np.asarray(self.raw[key]))[()]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[...], dtype)
