"""The command line. A command is one module here, and one line in COMMANDS."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .._version import __version__
from .terminal import USER_ERRORS, announce_compiling, one_line_warnings, report

# Name -> help. The module of that name has `add_arguments(parser)` and `run(args)`, which may
# return an exit code. Only the module of the command that is run is imported.
COMMANDS = {
    "info": "list the regions in a file",
    "detect": "find the peaks in every spectrum",
    "lines": "measure each line in every spectrum, for depth profiles and maps",
    "fit": "fit overlapping chemical states in every spectrum",
    "identify": "name the elements in a survey, or in a stack of them",
    "quantify": "give the atomic % of each element, at every level or pixel",
    "sweep": "try a grid of parameters, and count or score the peaks of each",
    "plot": "draw a result, or a file of spectra with its peaks",
    "simulate": "write a simulated depth profile or map",
}

# Exit codes
FAILED = 1
BAD_USAGE = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        report(f"{message}; see '{self.prog} --help'")
        sys.exit(BAD_USAGE)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    if argv is None:  # the process is ours
        # Searching numba's many lasting objects for garbage takes a quarter of a short run.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        announce_compiling()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # names from files, on a narrow terminal encoding
    try:
        with one_line_warnings():
            code = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        report("; ".join(getattr(interrupt, "__notes__", ["by Ctrl-C"])), "stopped")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except USER_ERRORS as error:
        report(error)
        return FAILED
    return code


def _run(argv: list[str]) -> int:
    width = max(map(len, COMMANDS))
    listing = "\n".join(f"  {name:{width}}  {text}" for name, text in COMMANDS.items())
    top = _Parser(
        prog="fastpeaks",
        usage="fastpeaks COMMAND [options]",
        description=f"Find the peaks in stacks of XPS and Auger spectra.\n\ncommands:\n{listing}",
        epilog="For a command's options: fastpeaks COMMAND --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"fastpeaks {__version__}")
    top.add_argument("command", metavar="COMMAND", choices=COMMANDS, help=argparse.SUPPRESS)
    if not argv:
        top.print_help(sys.stderr)
        return BAD_USAGE
    name = top.parse_args(argv[:1]).command
    command = import_module(f".{name}", __name__)
    parser = _Parser(
        prog=f"fastpeaks {name}",
        description=command.__doc__,
        allow_abbrev=False,  # or a new option would break the scripts that abbreviate an old one
    )
    command.add_arguments(parser)
    try:
        return command.run(parser.parse_intermixed_args(argv[1:])) or 0
    except argparse.ArgumentError as error:
        parser.error(str(error))
