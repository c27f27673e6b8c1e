"""Upright labels over a curve that never overlap one another or the curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from .cells import Indices
from .scales import Floats, extent
from .style import GREY, INK, SMALL

# In points.
SIZE = SMALL - 0.5
PITCH = 1.2 * SIZE  # from one label to the next
FURTHEST = 2.5 * PITCH  # that a label may stand to the side of its point
GAP = 5.0  # from a point to its leader
RISE = 5.0  # the height of the leader's slanted part
CHARACTER = 0.6 * SIZE

MOST_TRIED = 200


class Labels(Artist):
    """Labels for points, most important first. Those that find no room are left out.

    They are placed whenever the figure is drawn, so they follow a change of size or limits.
    """

    zorder = 5

    def __init__(
        self, points: Floats, texts: Sequence[str], colours: Sequence[str], curve: Floats
    ) -> None:
        super().__init__()
        self._points = points  # (n, 2), in data coordinates
        self._curve = curve  # likewise
        self._texts = texts
        self._colours = colours
        self.placed: list[Text] = []  # at the last drawing
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        axes = self.axes
        figure = self.get_figure()
        if not self.get_visible() or axes is None or figure is None:
            return
        to_pixels = Affine2D().scale(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        to_points = axes.transData + to_pixels.inverted()
        points = to_points.transform(self._points)
        curve = to_points.transform(self._curve)
        left, _, right, top = axes.bbox.transformed(to_pixels.inverted()).extents
        visible = (left <= points[:, 0]) & (points[:, 0] <= right) & (points[:, 1] <= top)
        chosen, places = _choose(points[:, 0], np.flatnonzero(visible), left, right)

        self.placed = []
        touching = np.split(
            np.arange(len(chosen)), np.flatnonzero(np.diff(places) > PITCH + 0.01) + 1
        )
        for run in touching if len(chosen) else []:
            own = points[chosen[run]]
            span = np.concatenate([own[:, 0], places[run]])
            under = (span.min() - PITCH / 2 <= curve[:, 0]) & (
                curve[:, 0] <= span.max() + PITCH / 2
            )
            base = min(top, np.nanmax(curve[under, 1], initial=own[:, 1].max())) + GAP
            for index, (x, y), place in zip(chosen[run], own, places[run], strict=True):
                leader = Line2D([x, x, place], [y + GAP, base, base + RISE], lw=0.4, color=GREY)
                text = Text(place, base + RISE + 1.5, self._texts[index], c=self._colours[index])
                text.set(usetex=False, parse_math=True)
                text.set(size=SIZE, rotation=90, rotation_mode="anchor", va="center_baseline")
                for artist in (leader, text):
                    artist.set(figure=figure, transform=to_pixels)
                    artist.draw(renderer)
                self.placed.append(text)


def label_points(
    axes: Axes,
    points: Floats,
    texts: Sequence[str],
    curve: Floats,
    panel_height: float,
    colours: Sequence[str] | None = None,
) -> None:
    """Add `Labels`, and set the limits of a panel about so many inches high to leave them room."""
    points, texts = points[:MOST_TRIED], texts[:MOST_TRIED]
    low, high = extent(np.concatenate([curve[:, 1], points[:, 1]]))
    bottom = low - 0.05 * (high - low)
    needed = GAP + RISE + 3 + CHARACTER * max(map(len, texts)) if texts else GAP
    share = min(0.6, needed / (72 * panel_height))
    bottom = max(bottom, 0) if low >= 0 else bottom
    axes.set_ylim(bottom, bottom + (high - bottom) / (1 - share))
    axes.add_artist(Labels(points, texts, colours or [INK] * len(texts), curve))


def spread(wanted: Floats, left: float, right: float) -> Floats:
    """The places nearest to these rising ones, by least squares, that are `PITCH` apart.

    Less `PITCH` times their rank, such places merely rise, so this is isotonic regression.
    """
    ranks = PITCH * np.arange(len(wanted))
    pools: list[tuple[float, int]] = []
    for total in wanted - ranks:
        count = 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            earlier, more = pools.pop()
            total, count = total + earlier, count + more
        pools.append((total, count))
    levels = np.repeat([total / count for total, count in pools], [count for _, count in pools])
    return np.clip(levels, left + PITCH / 2, right + PITCH / 2 - PITCH * len(wanted)) + ranks


def _choose(x: Floats, candidates: Indices, left: float, right: float) -> tuple[Indices, Floats]:
    """Take each candidate unless it pushes a label too far. The results run left to right."""
    chosen, places = candidates[:0], x[:0]
    for candidate in candidates:
        if (len(chosen) + 1) * PITCH > right - left:
            break
        trial = np.insert(chosen, np.searchsorted(x[chosen], x[candidate]), candidate)
        moved = spread(x[trial], left, right)
        if np.abs(moved - x[trial]).max() <= FURTHEST:
            chosen, places = trial, moved
    return chosen, places
