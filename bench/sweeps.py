"""A sweep against one `detect` call for each of its rows: python -m bench.sweeps"""

import time
from functools import partial

import fastpeaks as fp
from bench import workloads
from bench.timing import best_seconds
from fastpeaks._simulate import ELEMENTS

SPECTRA = 4000
LINES = [line.energy for element in ("Au", "Ag", "Cu") for line in ELEMENTS[element]]


def separate_calls(counts, energy, sweep):
    """Only detection: scoring the tables afterwards would take far longer."""
    record = sweep.provenance
    for row in sweep:
        parameters = {name: row[name] for name in record["parameters"]}
        peaks = fp.detect(counts, energy, record["method"], gain=1, threads=1, **parameters)
        assert row["peaks"] == len(peaks) / len(counts), row


def main():
    counts, energy = workloads.surveys(SPECTRA)
    print(f"{SPECTRA:,} surveys, one thread, gain 1; CPU time in µs a spectrum, best of 3\n")
    print("| Method | Combinations | `detect` calls | Sweep, counting | Sweep, scoring |")
    print("|---|---|---|---|---|")
    for method in ("der", "pb", "bgd", "multiscale"):
        counting = partial(fp.sweep, counts, energy, method, gain=1, threads=1)
        sweep = counting()
        calls = partial(separate_calls, counts, energy, sweep)
        works = [calls, counting, partial(counting, reference=LINES)]
        slow, *fast = best_seconds(works, 3, time.process_time) * 1e6 / SPECTRA
        cells = (f"{own:,.0f} ({slow / own:.1f}x)" for own in fast)
        print(f"| `{method}` | {len(sweep)} | {slow:,.0f} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
