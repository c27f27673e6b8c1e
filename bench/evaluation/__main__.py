"""Rerun the study of Furukawa et al. (2016): print its tables, and draw its figures."""

import argparse
import time
from pathlib import Path

import fastpeaks as fp

from . import bgd_difference, tables
from .figures import figures
from .spectra import cases, measured_folder
from .study import METHODS, study


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m bench.evaluation", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default="build/evaluation", metavar="FOLDER")
    parser.add_argument("--simulated", action="store_true", help="even if measured data are set")
    args, started = parser.parse_args(arguments), time.perf_counter()

    folder = None if args.simulated else measured_folder()
    try:
        spectra = cases(folder)
    except fp.FastpeaksError as error:
        parser.error(f"{error} (or run with --simulated)")
    source = "measured surveys, model-labelled" if folder else "simulated surveys, true"
    print(f"{sum(len(case.draws) for case in spectra)} spectra from {source} reference")

    studies = {method: study(spectra, method) for method in METHODS}
    defaults = {method: study(spectra, method, preset="xps") for method in METHODS}
    tables.peak_counts(spectra)
    tables.ranking(spectra, studies, defaults)
    tables.by_spectrum(spectra, studies, defaults)
    bgd_difference.readings(spectra)
    bgd_difference.areas(spectra)

    args.output.mkdir(parents=True, exist_ok=True)
    for name, figure in figures(spectra, studies, defaults):
        figure.savefig(args.output / f"{name}.png")
    seconds = f"{time.perf_counter() - started:.0f} s ({time.process_time():.0f} s of CPU)"
    print(f"\nFigures are in {args.output}. It took {seconds}.")


if __name__ == "__main__":
    main()
