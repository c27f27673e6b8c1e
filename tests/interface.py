"""Lists the public interface, one name a line: `python -m tests.interface`."""

import argparse
import inspect
from importlib import import_module

import numpy as np

import fastpeaks as fp
from fastpeaks._cli import COMMANDS


def _arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        if parameter.name != "self":
            yield f"{name}({parameter.name}){f' at {place}' if is_positional else ''}"


def _members(instance):
    for member in dir(instance):
        if not member.startswith("_"):
            name = f"{type(instance).__name__}.{member}"
            yield name
            if inspect.isfunction(method := getattr(type(instance), member, None)):
                yield from _arguments(name, method)


def _flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"fastpeaks._cli.{command}").add_arguments(parser)
    return (f"fastpeaks {command} {flag}" for flag in parser._option_string_actions)


def interface():
    energy = np.linspace(280, 290, 100)
    counts = np.random.default_rng(0).poisson(50 + 500 * np.exp(-((energy - 285) ** 2)), (3, 100))
    stack = fp.Stack(counts, energy)
    instances = [
        stack,
        stack.axes[0],
        fp.detect(stack, gain=1),
        fp.lines(stack, gain=1),
        fp.sweep(stack, method="der", gain=1, points=[9], k=[3]),
        fp.curves(counts[0], energy, gain=1),
        fp.score([285], [285]),
    ]
    names = {*fp.__all__, *_arguments("Stack", fp.Stack)}
    for name in fp.__all__:
        if inspect.isfunction(function := getattr(fp, name)):
            names.update(_arguments(name, function))
    names.update(name for instance in instances for name in _members(instance))
    names.update(flag for command in COMMANDS for flag in _flags(command))
    return names


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
