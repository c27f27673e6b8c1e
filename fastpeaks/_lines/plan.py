"""The two passes of `lines`: the first makes a plan, and the second carries it out."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from .._analysis import Prepared
from .._methods import Grid
from .._methods.bad_channels import Census
from .._noise import Noise
from .._results.base import Pending
from .._results.fields import ItemPiece
from .._results.lines import Lines
from .._results.origin import Origin
from .._stack import is_falling
from .found import plan_found_lines
from .measures import LineTable, MeasureTask, Meter
from .named import plan_named_windows
from .settings import LineSettings


@dataclass(frozen=True, eq=False)
class LinePlan:
    """The lines of one stack, and the task that measures them in a block of its spectra."""

    prepared: Prepared
    table: LineTable
    task: MeasureTask
    noise: Noise
    provenance: dict[str, Any]

    def pending(self) -> Pending[Lines]:
        """Return the result, to be collected or written as the second pass goes."""
        origin = Origin.of(self.prepared.stack, self.provenance, self.prepared.original)
        return Pending(Lines, origin, self.table._asdict(), self.pieces())

    def pieces(self) -> Iterator[ItemPiece]:
        """Yield the measures of one block after another."""
        prepared = self.prepared
        census = Census()
        for start, measures, bad_channels in prepared.map(self.task):
            spectra = slice(start, start + len(measures.status))
            prepared.restore_intensities(measures.area, spectra)
            prepared.restore_intensities(measures.area_error, spectra)
            prepared.restore_positions(measures.position, spectra)
            census += bad_channels
            yield ItemPiece(start, measures._asdict())
        census.warn(prepared.stack, bridged=True)


def plan_lines(prepared: Prepared, settings: LineSettings, *, numbered: bool = False) -> LinePlan:
    """Make the first pass over a stack.

    numbered: whether channel numbers stand in for its energies.
    """
    method = settings.method()
    filters = method.filters(Grid.of(prepared.stack))
    noise = prepared.noise(filters)
    meter: Meter
    if settings.windows:
        table, meter, overview = plan_named_windows(prepared, settings, noise)
    else:
        table, meter, overview = plan_found_lines(prepared, settings, noise, numbered)
    provenance = prepared.provenance | {
        "method": "windows" if settings.windows else method.name,
        "parameters": asdict(settings),
        "noise": noise.provenance,
        "summed_spectra": overview.summed,
        "excess_gains": {str(side): excess for side, excess in overview.excess_gains.items()},
    }
    task = MeasureTask(meter, overview.repair, is_falling(prepared.stack.energy))
    return LinePlan(prepared, table, task, noise, provenance)
