"""The benchmark's tables, in Markdown, and its chart."""

import platform
from typing import NamedTuple

import numba
import scipy
from llvmlite import binding
from matplotlib.figure import Figure

OURS, THEIRS = "#1f6fb2", "#9aa0a6"


class Timing(NamedTuple):
    """Seconds a spectrum; None where that was not measured."""

    label: str
    is_rival: bool
    one_thread: float
    two_threads: float | None
    other_checkout: float | None  # on one thread


def machine():
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    versions = f"numba {numba.__version__}, SciPy {scipy.__version__}"
    return f"{platform.machine()} ({cpu}), Python {platform.python_version()}, {versions}"


def print_section(title, timings):
    """The first timing is the baseline."""
    baseline = timings[0]
    columns = {
        title: [t.label for t in timings],
        "µs a spectrum": [_rounded(1e6 * t.one_thread) for t in timings],
        "Over the first row": [f"{_rounded(baseline.one_thread / t.one_thread)}x" for t in timings],
        "Two threads over one": [_ratio(t.one_thread, t.two_threads) for t in timings],
        "Over the other checkout": [_ratio(t.other_checkout, t.one_thread) for t in timings],
    }
    _print_table(columns)


def print_start_up(runs):
    """`runs` has for each command the first and a later run's seconds, in each checkout."""
    ours = [checkouts[0] for checkouts in runs.values()]
    others = [checkouts[1] if checkouts[1:] else (None, None) for checkouts in runs.values()]
    pairs = list(zip(others, ours, strict=True))
    columns = {
        "Whole command": [f"`fastpeaks {command}`" for command in runs],
        "First run, s": [f"{first:.1f}" for first, _ in ours],
        "Later runs, s": [f"{later:.2f}" for _, later in ours],
        "First run, over the other checkout": [_ratio(other[0], own[0]) for other, own in pairs],
        "Later runs, over it": [_ratio(other[1], own[1]) for other, own in pairs],
    }
    _print_table(columns)


def draw(tables, path):
    """One panel a stack, with a bar for the spectra a second of each row."""
    heights = [len(timings) + 1.5 for timings in tables.values()]
    figure = Figure(figsize=(7.5, 0.6 + 0.25 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(tables), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, timings) in zip(panels, tables.items(), strict=True):
        rates = [1e-3 / t.one_thread for t in timings]
        labels = [t.label.replace("`", "") for t in timings]
        bars = axes.barh(labels, rates, color=[THEIRS if t.is_rival else OURS for t in timings])
        axes.bar_label(bars, [f"{_rounded(rate / rates[0])}×" for rate in rates], padding=3)
        axes.set_title(title, loc="left", fontweight="bold", parse_math=False)
        axes.margins(x=0.1, y=0.02)
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Thousands of spectra a second, on one thread")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)


def _print_table(columns):
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    for cells in zip(*columns.values(), strict=True):
        print(f"| {' | '.join(cells)} |", flush=True)


def _ratio(slower, faster):
    return f"{slower / faster:.2f}x" if slower and faster else ""


def _rounded(value):
    return f"{value:,.{0 if value >= 20 else 1 if value >= 2 else 2}f}"
