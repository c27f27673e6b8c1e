"""Times calls to whichever fastpeaks is on its path: one JSON request a line, one answer a line.

It runs as a script in a process of its own, and uses only names that every release has.
"""

import dataclasses
import functools
import json
import sys
import time
import warnings

import fastpeaks as fp


@functools.lru_cache(maxsize=2)
def in_memory(path, region):
    with fp.open(path) as file:
        stack = file[region]
        return dataclasses.replace(stack, stored=stack.stored[...], path=None)


def seconds_of(function, path, region, from_file, facts, options, clock):
    """The time of one call, or None if this release lacks the function or refuses the data."""
    if not hasattr(fp, function):
        return None
    analyse = getattr(fp, function)
    stack = None if from_file else dataclasses.replace(in_memory(path, region), **facts)
    now = getattr(time, clock)
    start = now()
    try:
        if from_file:
            with fp.open(path) as file:
                analyse(dataclasses.replace(file[region], **facts), **options)
        else:
            analyse(stack, **options)
    except fp.FastpeaksError as refusal:
        print(f"{function}: {refusal}", file=sys.stderr)
        return None
    return now() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", fp.FastpeaksWarning)
    for request in sys.stdin:
        print(json.dumps(seconds_of(**json.loads(request))), flush=True)
