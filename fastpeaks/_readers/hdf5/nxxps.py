"""NXxps and NXmpes entries, whose default plot is often a mean or a fit of the real stack.

https://manual.nexusformat.org/classes/applications/NXmpes.html
"""

from dataclasses import replace

from ..._errors import FastpeaksError
from . import nxdata
from .scales import Likeness, Scale
from .signal import Signal, region_name
from .tree import Node, text


def find(entry: Node) -> list[Signal]:
    raws = _raw_signals(entry)
    field = entry.child("definition")
    definition = text(field.read()) if field and field.is_dataset and field.size == 1 else ""
    if not raws and not definition.startswith(("NXxps", "NXmpes")):
        return []

    # The definitions call the main plot `data`; it stands for the same measurement as `raws`.
    groups = sorted(entry.children, key=lambda child: child.name != "data")
    plots = [signal for group in groups for signal in nxdata.find(group)]
    main = next((plot for plot in plots if not plot.skip_reason), None)
    for raw in raws:
        raw.name = region_name(entry)
        if len(raws) > 1:
            raw.name += f"_{raw.node.lineage[2].name}"
        if main:
            _choose_between(raw, main)
    fits = [child for child in entry.children if child.nexus_class == "NXfit"]
    fitted = [signal for fit in fits for child in fit.children for signal in nxdata.find(child)[:1]]

    signals = raws + plots + fitted
    for signal in signals:
        signal.dialect = "NXmpes" if definition.startswith("NXmpes") else "NXxps"
    return signals


def _raw_signals(entry: Node) -> list[Signal]:
    if entry.nexus_class not in ("NXentry", "NXsubentry") and "instrument" not in entry.links:
        return []
    holders = [
        holder
        for instrument in _children(entry, "instrument")
        for analyser in _children(instrument, "electronanaly")  # -zer, or in older files -ser
        for detector in analyser.children
        if (holder := detector.child("raw_data") or _older_holder(detector))
    ]
    fields = ((h, h if h.problem else h.child("raw") or nxdata.signal_field(h)) for h in holders)
    return [nxdata.describe(holder, field) for holder, field in fields if field]


def _older_holder(detector: Node) -> Node | None:
    """The first edition of NXmpes leaves the group's name free, and calls it `data`."""
    return next((child for child in detector.children if "raw" in child.links), None)


def _children(group: Node, kind: str) -> list[Node]:
    """By class, or by name for writers that leave the class out."""
    return [
        child
        for child in group.children
        if child.name.startswith(kind) or child.nexus_class.startswith(f"NX{kind}")
    ]


def _choose_between(raw: Signal, plot: Signal) -> None:
    """Keep the detector's data, on the plot's calibrated axis, unless it has less to give."""
    calibrated = [scale for scale in plot.scales if scale.likeness is Likeness.YES]
    leading = [scale for scale in calibrated if scale.default] or calibrated
    for scale in leading if len(leading) == 1 else ():
        _share_energy_axis(scale, plot.node.shape[scale.dimension], raw)
    if raw.node.shape == plot.node.shape:
        named = {scale.dimension for scale in raw.scales}
        raw.scales += [scale for scale in plot.scales if scale.dimension not in named]
    if raw.node.problem or (
        raw.likeness is Likeness.YES and _count_spectra(raw) >= _count_spectra(plot)
    ):
        plot.skip_reason = "the mean or a copy of the detector's raw data; take it with --dataset"
    elif calibrated:
        raw.skip_reason = "has no energy axis, or fewer spectra than the entry's calibrated data"
    else:
        plot.skip_reason = "has no energy axis"


def _share_energy_axis(scale: Scale, length: int, raw: Signal) -> None:
    """Put the plot's energy axis on the raw data, where it fits just one dimension."""
    energies = [other for other in raw.scales if other.likeness is Likeness.YES]
    if any(_runs_against(scale, other, length) for other in energies):
        return
    own = [other.dimension for other in energies]
    ruled_out = {s.dimension for s in raw.scales if s.declared and s.likeness is Likeness.NO}
    last = len(raw.node.shape) - 1
    fitting = [d for d in own or range(last + 1) if raw.node.shape[d] == length]
    fitting = [d for d in fitting if d not in ruled_out] or fitting
    if not own and last in fitting:
        fitting = [last]
    if len(set(fitting)) == 1:
        others = [other for other in raw.scales if other.dimension != fitting[0]]
        raw.scales = [*others, replace(scale, dimension=fitting[0])]


def _runs_against(one: Scale, other: Scale, length: int) -> bool:
    """Whether the channels were put in the opposite order on the way from one axis to the other."""
    try:
        ends = [scale.values(length)[[0, -1]].astype(float) for scale in (one, other)]
    except (FastpeaksError, IndexError, ValueError):
        return False  # it is reported if that axis is used
    are_opposed = bool(ends[0][0] < ends[0][1]) != bool(ends[1][0] < ends[1][1])
    return are_opposed != ({one.kind, other.kind} == {"binding", "kinetic"})


def _count_spectra(signal: Signal) -> int:
    shape = signal.node.shape
    channels = [shape[scale.dimension] for scale in signal.scales if scale.likeness is Likeness.YES]
    return signal.node.size // max([1, *channels])
