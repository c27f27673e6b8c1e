"""What a dialect finds: a dataset that may hold spectra, and the scales along its dimensions."""

from dataclasses import dataclass, field

from .scales import SIGNAL_WORDS, Likeness, Scale
from .tree import Node, words

# Names of things that lie beside spectra, on the same axis, and are not spectra.
_DERIVED_WORDS = frozenset(
    {"background", "baseline", "bg", "dark", "envelope", "mask", "transmission", "weights"}
    | {"fit", "fitted", "residual", "residuals"}
    | {"err", "error", "errors", "sigma", "std", "uncertainties", "uncertainty", "variance"}
)
_FILLERS = SIGNAL_WORDS | {"entry", "experiments", "instrument", "__xarray_dataarray_variable__"}


@dataclass
class Signal:
    """A dataset that may hold spectra, as one dialect describes it."""

    node: Node
    scales: list[Scale]
    dialect: str
    name: str  # of the region
    skip_reason: str = ""  # why it is taken only when it is asked for
    settings: dict[str, str] = field(default_factory=dict)  # those that only its dialect can find
    warnings: list[str] = field(default_factory=list)  # given if it is taken

    @property
    def likeness(self) -> Likeness:
        """How sure it is that these are spectra. A broken link counts, so that it is reported."""
        if self.node.problem:
            return Likeness.YES
        return max((scale.likeness for scale in self.energy_choices), default=Likeness.NO)

    @property
    def energy_choices(self) -> list[Scale]:
        """The scales that could be the energy axis: all but those of a single step."""
        return [scale for scale in self.scales if self.node.shape[scale.dimension] != 1]


def region_name(node: Node) -> str:
    """The parts of a path that tell it from others: /entry/C1s/data gives C1s."""
    parts = list(dict.fromkeys(part for part in node.path.split("/") if part))
    telling = [part for part in parts if part.lower() not in _FILLERS]
    if telling or not parts or parts[0].startswith("__xarray"):
        return "_".join(telling) or "data"
    return parts[0]


def derived(node: Node) -> str:
    """Return why a dataset is skipped, if its name says that it is not a measurement."""
    group = node.parent.name.lower() if node.parent else ""
    is_igor_residual = node.name.startswith("Res_")
    if node.parent and "pandas_type" in node.parent.attribute_names:
        return "a table of pandas; save it as CSV"
    if words(node.name) & _DERIVED_WORDS or group in _DERIVED_WORDS or is_igor_residual:
        return "by its name a fit, background or uncertainty; take it with --dataset"
    return ""
