"""The tables of docs/evaluation.md."""

import numpy as np

from . import published
from .spectra import DRAWS, MIXTURES, SCALES
from .study import study


def show(title, header, rows):
    print(f"\n{title}\n")
    for cells in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, cells)), "|")


def peak_counts(cases):
    originals = [case for case in cases if case.name in MIXTURES]
    columns = [
        [
            f"{case.sweep(case.draws, method, preset='xps-2008').peaks[0]:.0f} ({count})"
            for case, count in zip(originals, counts, strict=True)
        ]
        for method, counts in published.COUNTS_2008.items()
    ]
    ours = [case.sweep(case.draws, "multiscale", preset="xps").peaks[0] for case in originals]
    listed = [
        f"{len(case.reference)} ({visual})"
        for case, visual in zip(originals, published.VISUAL_2008, strict=True)
    ]
    show(
        "Peaks found with the preset `xps-2008` (the 2008 paper's)",
        ["Spectrum", *(f"`{m}`" for m in published.COUNTS_2008), "`multiscale`", "Reference"],
        zip(MIXTURES, *columns, map(round, ours), listed, strict=True),
    )


def ranking(cases, studies, defaults):
    rows = []
    for method, own in _ranked(studies):
        measured_gain = study(cases, method, gain="auto", preset="xps")
        means = own.sums().mean(axis=0)
        rows.append(
            [
                f"`{method}`",
                own.setting(own.best),
                _with_spread(own.sums()[:, own.best]),
                defaults[method].setting(0),
                _with_spread(defaults[method].sums()),
                _with_spread(measured_gain.sums()),
                f"{np.median(means):.0f}",
                f"{means.min():.0f}",
            ]
        )
    header = ["Method", "Best setting", "Sum", "Default setting", "Sum", 'With `gain="auto"`']
    show(
        f"Sum of the nine totals, of 900: mean ± standard deviation of the {DRAWS} draws",
        [*header, "Median of grid", "Worst of grid"],
        rows,
    )


def by_spectrum(cases, studies, defaults):
    rows = [["Reference peaks", *(len(case.reference) for case in cases), "", ""]]
    for method, best in _ranked(studies):
        for label, own in (("best", best), ("default", defaults[method])):
            mean = {name: a[..., own.best].mean(axis=1) for name, a in own.columns.items()}
            totals = (f"{total:.0f}" for total in mean["total"])
            parts = (f"{mean[name].mean():.1f}" for name in ("matched", "noise"))
            rows.append([f"`{method}`, {label}", *totals, *parts])
    show("Total by spectrum, mean of the draws", ["", *SCALES, "Matched, %", "Noise peaks"], rows)


def _ranked(studies):
    return sorted(studies.items(), key=lambda item: -item[1].sums().mean(axis=0).max())


def _with_spread(sums):
    return f"{sums.mean():.0f} ± {sums.std(ddof=1):.0f}"
