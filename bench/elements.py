"""The figures of docs/elements.md: python -m bench.elements [surveys] [sources] [mixtures]."""

import os
import sys
from pathlib import Path

from .surveys import tally_measured, tally_mixtures, tally_sources


def folder():
    if "FASTPEAKS_MEASURED_DATA" not in os.environ:
        sys.exit("set FASTPEAKS_MEASURED_DATA to the folder of measured files")
    return Path(os.environ["FASTPEAKS_MEASURED_DATA"])


def report(title, tally):
    print(f"{title}, {tally}")
    print(f"  not sure: {', '.join(tally.missed)}")
    print(f"  false: {', '.join(tally.false)}")


def surveys():
    everything, set_aside = tally_measured(folder() / "surveys")
    report("All", everything)
    report("Set aside", set_aside)


def sources():
    for outcome, names in tally_sources(folder() / "surveys").items():
        print(f"{outcome}: {len(names)}", *names * (outcome != "right"))


def mixtures():
    report("Simulated", tally_mixtures(seeds=(1, 2)))


if __name__ == "__main__":
    for name in sys.argv[1:] or ("surveys", "sources", "mixtures"):
        globals()[name]()
