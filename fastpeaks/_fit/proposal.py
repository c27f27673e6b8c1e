"""A model for a stack that came without one: its lines, and what else the residual demands."""

import math
import string
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._analysis import Prepared
from .._errors import FastpeaksError, FastpeaksWarning
from .._lines.plan import plan_lines
from .._lines.settings import LineSettings
from .._reference import doublet, lines_in_name
from .cautions import SIGNIFICANT, Leftover
from .fitter import Spectra
from .kernel.layout import AREA, FWHM, POSITION
from .model import parse_model
from .problem import Problem
from .scale import EnergyScale
from .shapes import Floats
from .whole_stack import allow_for_drift, fit_mean

MOST_PROPOSED = 10
SAMPLE = 512  # spectra
SHAPES = ("GL(30)", "GL(0)", "SGL(10)", "SGL(30)", "SGL(60)", "LA(1.2, 2.5, 60)")
DEMANDING = 0.02  # of the highest line: a lower residual asks for no component
EXPLAINED = 0.3  # of the excess χ², which a further component must remove
SLIGHTEST = 0.01  # of the total area
MOST_WIDENING = 2.0  # of a component's FWHM over its line's
WIDTH_PLAY = 0.6  # of a FWHM, by which its bounds lie to either side
OVERLAPPING = 1.5  # FWHM, within which a component moves and widens with a stronger one


class NoLinesError(FastpeaksError):
    """There is nothing from which to propose a model."""


class Guess(NamedTuple):
    position: float
    fwhm: float
    widest: float  # or it could grow to stand in for the background
    doublet: str  # the name of one, or ""


class Trial(NamedTuple):
    """A model, and how it does on the sample."""

    guesses: list[Guess]  # as fitted to the mean spectrum
    shape: str
    model: dict[str, Any]
    excess: float  # χ² less its degrees of freedom
    leftover: Leftover
    least_share: float  # of any component in the total area


def propose_model(
    prepared: Prepared, scale: EnergyScale, background: str, mean: Spectra, sample: Spectra
) -> dict[str, Any]:
    """Start from the lines, and add one component at a time for as long as that pays."""
    sample = sample.at_most(SAMPLE)
    judge = _Judge(scale, background, mean, sample)
    best = judge.with_best_shape(_lines(prepared, scale))
    # By chance, an idle parameter in each spectrum moves the excess by √(2·spectra).
    chance = SIGNIFICANT * (SIGNIFICANT + math.sqrt(2 * len(sample.rows)))
    while len(best.guesses) < MOST_PROPOSED and judge.has_room_for(len(best.guesses) + 1):
        trials = [judge(guesses, best.shape) for guesses in _with_one_more(best, scale)]
        trials = [trial for trial in trials if trial.least_share > SLIGHTEST]
        if not trials:
            break
        larger = judge.with_best_shape(min(trials, key=lambda trial: trial.excess).guesses)
        is_better = best.excess - larger.excess > max(chance, EXPLAINED * best.excess)
        if not (is_better and larger.least_share > SLIGHTEST):
            break
        best = larger
    return best.model


def _lines(prepared: Prepared, scale: EnergyScale) -> list[Guess]:
    """Return the most significant lines. A region that is named for a doublet has them paired."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)  # they concern the lines' own areas
        table = plan_lines(prepared, LineSettings()).table
    if not table.names:
        raise NoLinesError(
            f"no line was found in {prepared.stack.name!r}, so no model can be proposed; give one"
        )
    positions = scale.from_stored(table.energy)
    widths = np.maximum(table.mean_fwhm, 2 * scale.step)
    chosen = np.argsort(-table.significance)[:MOST_PROPOSED]
    guesses = [Guess(positions[i], widths[i], MOST_WIDENING * widths[i], "") for i in chosen]
    for line in lines_in_name(prepared.stack.name) if scale.is_oriented else ():
        guesses = _paired(guesses, line.shell_name, scale)
    return guesses


def _paired(guesses: Sequence[Guess], name: str, scale: EnergyScale) -> list[Guess]:
    """Make a doublet of each line whose second member is found, or is too close to be."""
    try:
        splitting = _splitting(name, scale)
    except FastpeaksError:  # a single line
        return list(guesses)
    waiting = sorted(guesses, key=lambda guess: scale.direction * guess.position)
    paired = []
    while waiting:
        guess = waiting.pop(0)
        distances = [abs(other.position - guess.position - splitting) for other in waiting]
        is_found = min(distances, default=math.inf) < guess.fwhm / 2
        if is_found:
            del waiting[int(np.argmin(distances))]
        is_double = is_found or abs(splitting) < OVERLAPPING * guess.fwhm
        paired.append(guess._replace(doublet=name) if is_double else guess)
    return paired


def _splitting(name: str, scale: EnergyScale) -> float:
    """Return the step from a doublet's first member to its second; 0 for no doublet."""
    return scale.direction * doublet(name)[0] / scale.electronvolts if name else 0.0


def _with_one_more(trial: Trial, scale: EnergyScale) -> Iterator[list[Guess]]:
    """Yield ways to explain the highest residual: a new component there, or the nearest split."""
    low, high = scale.limits
    margin = min(guess.fwhm for guess in trial.guesses)  # a rise at an end is no line
    is_inside = (low + margin < scale.energy) & (scale.energy < high - margin)
    height = np.where(is_inside & (trial.leftover.sigmas > SIGNIFICANT), trial.leftover.height, 0.0)
    if height.max() < DEMANDING:
        return
    energy = scale.energy[np.argmax(height)]
    distances = [
        (energy - guess.position - step, k)
        for k, guess in enumerate(trial.guesses)
        for step in (0.0, _splitting(guess.doublet, scale))
    ]
    distance, k = min(distances, key=lambda pair: abs(pair[0]))
    nearest, others = trial.guesses[k], trial.guesses[:k] + trial.guesses[k + 1 :]
    yield [*trial.guesses, nearest._replace(position=nearest.position + distance)]
    if nearest.doublet:
        yield [*trial.guesses, nearest._replace(position=energy, doublet="")]
    halves = nearest.position + np.array([-0.3, 0.3]) * nearest.fwhm
    yield others + [nearest._replace(position=half, fwhm=0.7 * nearest.fwhm) for half in halves]


@dataclass(frozen=True)
class _Judge:
    scale: EnergyScale
    background: str
    mean: Spectra
    sample: Spectra

    def has_room_for(self, components: int) -> bool:
        return 6 * (components + 1) < len(self.scale.energy)

    def with_best_shape(self, guesses: Sequence[Guess]) -> Trial:
        """Keep to the usual shape unless another is clearly better."""
        shapes = [shape for shape in SHAPES if self.scale.is_oriented or "LA" not in shape]
        usual, *others = (self(guesses, shape) for shape in shapes)
        best = min(others, key=lambda trial: trial.excess)
        return best if usual.excess - best.excess > SIGNIFICANT**2 else usual

    def __call__(self, guesses: Sequence[Guess], shape: str) -> Trial:
        """Fit the guesses freely to the mean spectrum, and the model that results to the sample."""
        free = {str(k): self._free_entry(guess, shape) for k, guess in enumerate(guesses)}
        problem = self._problem(free)
        highest = problem.parameters["high"].copy()
        highest[problem.are(FWHM)] = [guess.widest for guess in guesses]
        problem = problem.having(high=highest, is_bounded=problem.are(POSITION, FWHM))
        areas, positions, widths = fit_mean(problem, self.mean)[0].values
        fitted_guesses = [
            guess._replace(position=float(position), fwhm=float(fwhm))
            for guess, position, fwhm in zip(guesses, positions, widths, strict=True)
        ]
        model = _written(fitted_guesses, areas, shape, self.scale)
        given = self._problem(model)
        problem = allow_for_drift(fit_mean(given, self.mean)[0], given, self.sample)
        fitted = self.sample.fit(problem)
        excess = float(np.nansum(fitted.estimates.misfit - 1)) * len(self.scale.energy)
        least_share = problem.values[AREA].min() / (problem.values[AREA].sum() or 1.0)
        leftover = Leftover.of(problem, fitted)
        return Trial(fitted_guesses, shape, model, excess, leftover, float(least_share))

    def _problem(self, model: dict[str, Any]) -> Problem:
        return Problem.of(parse_model(model, self.scale.electronvolts), self.background, self.scale)

    def _free_entry(self, guess: Guess, shape: str) -> dict[str, Any]:
        """Bounds start halfway, so these lie evenly about the guess."""
        position = float(np.clip(guess.position, *self.scale.limits))
        fwhm = max(guess.fwhm, self.scale.step)
        return _entry([position - fwhm, position + fwhm], fwhm, shape, guess.doublet)


def _written(
    guesses: Sequence[Guess], areas: Floats, shape: str, scale: EnergyScale
) -> dict[str, Any]:
    """Name the components A, B, C from low binding energy, and tie each to a stronger neighbour."""
    decimals = max(2, 1 - round(math.log10(scale.step)))
    low, high = scale.limits
    positions = np.clip([one.position for one in guesses], low + scale.step, high - scale.step)
    positions = positions.round(decimals).tolist()
    widths = [max(guess.fwhm, 2 * scale.step) for guess in guesses]
    order = np.argsort(scale.direction * np.array(positions)).tolist()
    names = dict(zip(order, string.ascii_uppercase, strict=False))

    entries: dict[int, dict[str, Any]] = {}
    leaders: list[int] = []
    for k in np.argsort(-areas).tolist():
        reach = [OVERLAPPING * (widths[k] + width) / 2 for width in widths]
        leader = next((j for j in leaders if abs(positions[k] - positions[j]) < reach[j]), None)
        if leader is None:
            bounds = [round(widths[k] * (1 + side * WIDTH_PLAY), decimals) for side in (-1, 1)]
            entries[k] = _entry(positions[k], bounds, shape, guesses[k].doublet)
            leaders.append(k)
            continue
        step = positions[k] - positions[leader]
        position = f"{names[leader]} {'-' if step < 0 else '+'} {abs(step):.{decimals}f}"
        fwhm = f"{names[leader]} * {widths[k] / widths[leader]:.3g}"
        entries[k] = _entry(position, fwhm, shape, guesses[k].doublet)
    return {name: entries[k] for k, name in names.items()}


def _entry(position: Any, fwhm: Any, shape: str, doublet_name: str) -> dict[str, Any]:
    entry = {"position": position, "fwhm": fwhm, "shape": shape}
    return entry | {"doublet": doublet_name} if doublet_name else entry
