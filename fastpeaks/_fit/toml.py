"""Models in TOML files."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import FastpeaksError


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the mapping in a file. The files of references are relative to its folder."""
    path = Path(path)
    try:
        model = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise FastpeaksError(f"cannot read the model {path}: {error.strerror}") from None
    except ValueError as error:
        raise FastpeaksError(f"the model {path} is not TOML: {error}") from None
    for entry in model.values():
        shape = entry.get("shape") if isinstance(entry, dict) else None
        if isinstance(shape, dict) and isinstance(shape.get("file"), str):
            shape["file"] = str(path.parent / shape["file"])
    return model


def model_text(model: Mapping[str, Mapping[str, Any]]) -> str:
    """Write a model so that `read_model` returns the same."""
    tables = [
        [f"[{_key(name)}]", *(f"{key} = {_value(value)}" for key, value in entry.items())]
        for name, entry in model.items()
    ]
    return "\n".join("".join(f"{line}\n" for line in table) for table in tables)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        # TOML has no None, which stands for an open bound.
        ends = ["-inf"] + ["inf"] * (len(value) - 1)
        cells = [end if one is None else _value(one) for one, end in zip(value, ends, strict=True)]
        return f"[{', '.join(cells)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
