"""Arithmetic formulas that a file gives for an axis. They are parsed, and never run as code."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")}
MAX_LENGTH = 500


def evaluate(formula: str, variables: Mapping[str, Any]) -> NDArray[np.float64] | None:
    """Return the formula's value, or None if it is more than arithmetic on these variables."""
    known = {"pi": np.pi, **variables}

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as constant):
                return float(constant)
            case ast.Name(id=name):
                return known[name]
            case ast.UnaryOp(op=operator, operand=operand):
                return _OPERATORS[type(operator)](value(operand))
            case ast.BinOp(left=left, op=operator, right=right):
                return _OPERATORS[type(operator)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                return _FUNCTIONS[name](value(argument))
        raise KeyError(node)

    if len(formula) > MAX_LENGTH:
        return None
    try:
        tree = ast.parse(formula.strip().replace("^", "**"), mode="eval")
        return np.asarray(value(tree.body), np.float64)
    except (KeyError, SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        return None
