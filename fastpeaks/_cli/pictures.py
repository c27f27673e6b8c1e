"""Where the pictures of a command go."""

import argparse
import os
from collections.abc import Sequence

from .._results.output import PICTURES, Output
from .._results.sources import Inputs
from .._results.text import distinct_file_names, file_name

PictureKey = tuple[str, str]  # the region and the method that a picture shows


def add_significance_option(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--no-significance",
        action="store_const",
        dest="picture_options",
        const={"significance": False},
        default={},
        help="draw a single spectrum without the panel that shows the method's decision",
    )


def picture_outputs(
    args: argparse.Namespace,
    pattern: str,
    name: str,
    subjects: Sequence[PictureKey],
    inputs: Inputs,
) -> list[Output]:
    """A checked output for each subject, of the input file that is called `name`.

    Where there are several files, regions or methods, their names go before the suffix.
    """
    regions = dict.fromkeys(region for region, _ in subjects)
    methods = {method for _, method in subjects}
    stem, suffix = os.path.splitext(pattern)  # noqa: PTH122
    if len(args.files) > 1 and "{name}" not in stem:
        stem += ".{name}"
    if len(regions) > 1 and "{region}" not in stem:
        stem += ".{region}"
    labels = dict(zip(regions, distinct_file_names(map(file_name, regions)), strict=True))

    outputs = []
    for region, method in subjects:
        path = stem.replace("{region}", labels[region]).replace("{name}", name)
        path += f".{file_name(method)}{suffix}" if len(methods) > 1 else suffix
        with Output(path, PICTURES, inputs=inputs, force=args.force) as output:
            outputs.append(output)  # entering it finds a folder that cannot be written
    return outputs
