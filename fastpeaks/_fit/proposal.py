"""A model for a stack that came without one: its lines, and what else the residual demands."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._analysis import Prepared
from .._errors import FastpeaksError, FastpeaksWarning
from .._lines.plan import plan_lines
from .._lines.settings import LineSettings
from .._reference import doublet, lines_in_name
from .cautions import SIGNIFICANT, Leftover
from .fitter import LoadedSpectra
from .guesses import OVERLAPPING, Guess, loose_model, tied_model
from .kernel.layout import FWHM, POSITION
from .model import parse_model
from .problem import Problem
from .scale import EnergyScale
from .whole_stack import allow_for_drift, fit_mean

MOST_PROPOSED = 10
FALSE_LINES = 0.001  # expected from noise; an idle component costs the others precision
SAMPLE = 512  # spectra
SHAPES = ("GL(30)", "GL(0)", "SGL(10)", "SGL(30)", "SGL(60)", "LA(1.2, 2.5, 60)")
DEMANDING = 0.02  # of the highest line: a lower residual asks for no component
EXPLAINED = 0.3  # of the excess χ², which a change must remove
SLIGHTEST = 0.01  # of the total area, for a component that is added
MOST_WIDENING = 2.5  # of a component's FWHM over its line's
CHANNELS_A_COMPONENT = 8  # at least


class NoLinesError(FastpeaksError):
    """There is nothing from which to propose a model."""


class Trial(NamedTuple):
    """A model, and how it does on the sample."""

    guesses: list[Guess]  # as fitted to the mean spectrum
    shape: str
    model: dict[str, Any]
    excess: float  # χ² less its degrees of freedom
    leftover: Leftover


def propose_model(
    prepared: Prepared,
    scale: EnergyScale,
    background: str,
    mean: LoadedSpectra,
    sample: LoadedSpectra,
) -> dict[str, Any]:
    """Start from the lines, and make one change at a time for as long as that pays."""
    sample = sample.at_most(SAMPLE)
    judge = _Judge(scale, background, mean, sample)
    most = max(1, min(MOST_PROPOSED, len(scale.energy) // CHANNELS_A_COMPONENT))
    doublets = _doublets_named(prepared.stack.name) if scale.is_oriented else []
    lines = _lines(prepared, scale)[:most]
    for name in doublets:
        lines = _paired(lines, name, scale)

    best = judge.with_best_shape(lines)
    # By chance, an idle parameter in each spectrum moves the excess by √(2·spectra).
    chance = SIGNIFICANT * (SIGNIFICANT + math.sqrt(2 * len(sample.rows)))
    while True:
        goal = best.excess - max(chance, EXPLAINED * best.excess)
        paired_anew = _with_other_doublets(best.guesses, doublets, scale)
        larger = _with_one_more(best, scale) if len(best.guesses) < most else ()
        for changes in paired_anew, larger:
            trials = (judge(guesses, best.shape) for guesses in changes)
            sound = [trial for trial in trials if _is_sound(trial.guesses, scale)]
            if sound:
                trial = judge.with_best_shape(min(sound, key=lambda one: one.excess).guesses)
                if trial.excess < goal and _is_sound(trial.guesses, scale):
                    best = trial
                    break
        else:
            return best.model


def _lines(prepared: Prepared, scale: EnergyScale) -> list[Guess]:
    """Return the stack's lines, the most significant first."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastpeaksWarning)  # they concern the lines' own areas
        table = plan_lines(prepared, LineSettings(false_lines=FALSE_LINES)).table
    if not table.names:
        raise NoLinesError(
            f"no line was found in {prepared.stack.name!r}, so no model can be proposed; give one"
        )
    positions = scale.from_stored(table.energy)
    widths = np.maximum(table.mean_fwhm, 2 * scale.step)
    order = np.argsort(-table.significance)
    return [Guess(positions[i], widths[i], MOST_WIDENING * widths[i]) for i in order]


def _doublets_named(region: str) -> list[str]:
    names = []
    for line in lines_in_name(region):
        with suppress(FastpeaksError):  # a single line
            doublet(line.shell_name)
            names.append(line.shell_name)
    return names


def _splitting(name: str, scale: EnergyScale) -> float:
    """Return the step from a doublet's first member to its second; 0 for no doublet."""
    return scale.direction * doublet(name)[0] / scale.electronvolts if name else 0.0


def _paired(guesses: Sequence[Guess], name: str, scale: EnergyScale) -> list[Guess]:
    """Make a doublet of each line whose second member is a weaker line, or too close to be one."""
    splitting = _splitting(name, scale)
    waiting = list(guesses)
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


def _with_other_doublets(
    guesses: list[Guess], doublets: Sequence[str], scale: EnergyScale
) -> Iterator[list[Guess]]:
    """Yield the guesses with one read anew: as a single line, or as either member of a doublet."""
    for (k, guess), name in product(enumerate(guesses), doublets):
        others = guesses[:k] + guesses[k + 1 :]
        yield [*others, guess._replace(doublet="" if guess.doublet == name else name)]
        yield [
            *others,
            guess._replace(position=guess.position - _splitting(name, scale), doublet=name),
        ]


def _with_one_more(trial: Trial, scale: EnergyScale) -> Iterator[list[Guess]]:
    """Yield ways to explain the highest residual: a new component there, or the nearest split."""
    fwhm = min(guess.fwhm for guess in trial.guesses)
    is_sure = (trial.leftover.sigmas > SIGNIFICANT) & _is_inside(scale.energy, fwhm, scale)
    height = np.where(is_sure, trial.leftover.height, 0.0)
    if height.max() < DEMANDING:
        return
    energy = scale.energy[np.argmax(height)]
    distances = [
        (energy - guess.position - step, k)
        for k, guess in enumerate(trial.guesses)
        for step in (0.0, _splitting(guess.doublet, scale))
    ]
    distance, k = min(distances, key=lambda pair: abs(pair[0]))
    nearest = trial.guesses[k]
    others = trial.guesses[:k] + trial.guesses[k + 1 :]
    added = nearest._replace(is_added=True)
    yield [*trial.guesses, added._replace(position=nearest.position + distance)]
    if nearest.doublet:
        yield [*trial.guesses, added._replace(position=energy, doublet="")]
    halves = nearest.position + np.array([-0.3, 0.3]) * nearest.fwhm
    yield others + [added._replace(position=half, fwhm=0.7 * nearest.fwhm) for half in halves]


def _is_sound(guesses: Sequence[Guess], scale: EnergyScale) -> bool:
    """Say whether what was added looks like lines, and not like a bend in the background."""
    least = SLIGHTEST * sum(guess.area for guess in guesses)
    return all(
        one.area > least and one.fwhm < one.widest and _is_inside(one.position, one.fwhm, scale)
        for one in guesses
        if one.is_added
    )


def _is_inside(energy: Any, margin: float, scale: EnergyScale) -> Any:
    low, high = scale.limits
    return (low + margin < energy) & (energy < high - margin)


@dataclass(frozen=True)
class _Judge:
    scale: EnergyScale
    background: str
    mean: LoadedSpectra
    sample: LoadedSpectra

    def with_best_shape(self, guesses: Sequence[Guess]) -> Trial:
        """Keep to the usual shape unless another is clearly better."""
        shapes = [shape for shape in SHAPES if self.scale.is_oriented or "LA" not in shape]
        usual, *others = (self(guesses, shape) for shape in shapes)
        best = min(others, key=lambda trial: trial.excess)
        return best if usual.excess - best.excess > SIGNIFICANT**2 else usual

    def __call__(self, guesses: Sequence[Guess], shape: str) -> Trial:
        """Fit the guesses loosely to the mean, and the model that results to the sample."""
        settled = self._settled(self._settled(guesses, shape), shape)  # twice, to go twice as far
        model = tied_model(settled, shape, self.scale)
        given = self._problem(model)
        problem = allow_for_drift(fit_mean(given, self.mean), given, self.sample)
        fitted = self.sample.fit(problem)
        excess = float(np.nansum(fitted.estimates.misfit - 1)) * len(self.scale.energy)
        return Trial(settled, shape, model, excess, Leftover.of(problem, fitted))

    def _settled(self, guesses: Sequence[Guess], shape: str) -> list[Guess]:
        """Return the guesses as fitted to the mean spectrum, less any that have no area."""
        loose = self._problem(loose_model(guesses, shape, self.scale))
        highest = loose.parameters["high"].copy()
        highest[loose.are(FWHM)] = [guess.widest for guess in guesses]
        loose = loose.having(high=highest, is_bounded=loose.are(POSITION, FWHM))
        values = fit_mean(loose, self.mean).values.T.tolist()
        settled = [
            guess._replace(position=position, fwhm=fwhm, area=area)
            for guess, (area, position, fwhm) in zip(guesses, values, strict=True)
        ]
        return [guess for guess in settled if guess.area > 0] or settled

    def _problem(self, model: dict[str, Any]) -> Problem:
        return Problem.of(parse_model(model, self.scale.electronvolts), self.background, self.scale)
