"""Time every analysis beside its rivals, print the tables, and draw a chart."""

import argparse
import math
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

import fastpeaks as fp

from . import plan, report
from .checkouts import THIS, Checkout

START_UP_COMMANDS = ("detect", "lines")


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument("--file", type=Path, help="measure this file instead of simulated stacks")
    parser.add_argument("--region", help="of that file (default: the largest)")
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="also time another version"
    )
    parser.add_argument("--rounds", type=int, default=5, help="the best of so many counts")
    parser.add_argument("--scale", type=float, default=1, help="of the simulated stacks' sizes")
    parser.add_argument("--cpu", action="store_true", help="CPU time on one thread, if others work")
    parser.add_argument("--no-start-up", action="store_true", help="leave out the first runs")
    parser.add_argument("-o", "--output", type=Path, default="build/speed.png", help="the chart")
    args = parser.parse_args(arguments)
    if args.against and not (args.against / "fastpeaks" / "__init__.py").is_file():
        parser.error(f"{args.against} is no checkout of fastpeaks; give the top folder of one")
    if args.rounds < 1 or args.scale <= 0:
        parser.error("--rounds and --scale must be above 0")
    clock = "process_time" if args.cpu else "perf_counter"

    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        try:
            own = [plan.own_section(args.file, args.region)] if args.file else []
        except (fp.FastpeaksError, OSError) as error:
            parser.error(str(error))
        checkouts = [cleanup.enter_context(Checkout(top)) for top in (THIS, args.against) if top]
        print(report.machine())
        tables = {}
        for section in own or plan.standard_sections(folder, args.scale):
            tables[section.title] = time_section(section, checkouts, args.rounds, clock)
            report.print_section(section.title, tables[section.title])
        if not (args.file or args.no_start_up):
            runs = {c: [one.start_up(c, clock) for one in checkouts] for c in START_UP_COMMANDS}
            report.print_start_up(runs)
    report.draw(tables, args.output)
    print(f"\nThe chart is {args.output}.")


def time_section(section, checkouts, rounds, clock):
    """Return a `Timing` for each rival and call. All take turns, to meet the same load."""
    timers = {}  # (label, column) -> a function that gives the seconds a spectrum, or None
    for rival in section.rivals:
        timers[rival.label, "one"] = partial(_time_rival, rival, 1, clock)
        if rival.frees_the_gil:
            timers[rival.label, "two"] = partial(_time_rival, rival, 2, clock)
    for call in section.calls:
        timer = partial(_time_call, section, call, clock)
        timers[call.label, "one"] = partial(timer, checkouts[0], 1)
        for other in checkouts[1:]:
            timers[call.label, "other"] = partial(timer, other, 1)
        timers[call.label, "two"] = partial(timer, checkouts[0], 2)
    if clock == "process_time":
        timers = {key: timer for key, timer in timers.items() if key[1] != "two"}

    best = {}
    for _ in range(1 + rounds):  # the first round compiles
        for key, timer in list(timers.items()):
            if (seconds := timer()) is None:
                del timers[key]
            else:
                best[key] = min(seconds, best.get(key, math.inf))
    rivals = [rival.label for rival in section.rivals]
    return [
        report.Timing(
            label, label in rivals, one, best.get((label, "two")), best.get((label, "other"))
        )
        for (label, column), one in best.items()
        if column == "one"
    ]


def _time_rival(rival, threads, clock):
    now = getattr(time, clock)
    start = now()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(rival.work, np.array_split(rival.counts, threads)))
    return (now() - start) / len(rival.counts)


def _time_call(section, call, clock, checkout, threads):
    seconds = checkout.seconds_of(
        function=call.function,
        path=call.path,
        region=section.region,
        from_file=call.from_file,
        facts=section.facts or {},
        options=call.options | {"threads": threads},
        clock=clock,
    )
    return None if seconds is None else seconds / section.spectra


if __name__ == "__main__":
    main()
