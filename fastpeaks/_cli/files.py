"""From the paths on a command line to the files that they mean, and the loop over those."""

import argparse
import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from .._errors import FastpeaksError
from .._results.header import header_at, is_csv_result
from .._results.output import PICTURES, TIFF
from .._results.text import distinct_file_names, file_name_key
from .terminal import USER_ERRORS, counted, one_line_warnings, problem_text, report, show

# What lies among spectra in a laboratory's folders, and never holds any.
_DOCUMENTS = (".md", ".rst", ".docx", ".pptx", ".ipynb", ".py", ".toml", ".db", ".ini")
_NOT_SPECTRA = (*PICTURES, *TIFF, ".jpg", ".jpeg", ".bmp", *_DOCUMENTS)
_MOST_NAMED = 3  # files in a note


def input_files(args: argparse.Namespace, *, with_results: bool = False) -> list[Path]:
    """Expand the folders and wildcards in `args.files`, and return the files.

    Sets `args.is_batch`: whether the words could have meant more than one file. A batch leaves out
    pictures, documents and earlier results, so that a command can be repeated in the same folder.
    With --series, `args.series` becomes the files, and the first stands for them all.
    """
    if not hasattr(args, "is_batch"):
        _reclaim_files(args)
        words = list(dict.fromkeys(args.files))
        paths = [path for word in words for path in _matches(word)]
        args.is_batch = len(words) > 1 or paths != words or words[0].is_dir()
        args.files = _inputs_at(paths, with_results) if args.is_batch else words
        if args.series:
            args.series = args.files
            args.files = args.series[:1]
            args.is_batch = False
    return args.files


def input_names(args: argparse.Namespace) -> dict[Path, str]:
    """For each file its stem, or as much more of its path as tells it from the others."""
    if args.series:
        common = os.path.commonprefix([file.stem for file in args.series])  # noqa: RUF071
        return {args.series[0]: common.rstrip("0123456789_-. (") or "series"}
    names = {file: file.stem for file in args.files}
    for longer in (lambda f: f.name, lambda f: f"{f.absolute().parent.name}_{f.name}"):
        uses = Counter(map(file_name_key, names.values()))
        names = {f: longer(f) if uses[file_name_key(n)] > 1 else n for f, n in names.items()}
    return dict(zip(names, distinct_file_names(names.values()), strict=True))


def in_folder(given: str, default: str) -> str:
    """The value of -o, with the default name added if it is a folder."""
    is_folder = given.endswith(("/", os.sep)) or (Path(given).is_dir() and not Path(given).suffix)
    return str(Path(given, default)) if is_folder else given


def on_each_file(files: Sequence[Path], action: Callable[[Path], Sequence[str]]) -> int:
    """Print the lines that the action returns for each file, and return the exit code.

    A file that fails does not stop the others. It is reported at the end, where it will be seen.
    """
    failures = {}
    gap: list[str] = []
    try:
        for path in files:
            try:
                with one_line_warnings(path):
                    lines = action(path)
            except BrokenPipeError:
                raise
            except USER_ERRORS as error:
                failures[path] = problem_text(error)
                continue
            if lines:
                show([*gap, *lines])
                gap = [""]
    finally:
        for path, text in failures.items():
            report(text, about=path)
    if failures and len(files) > 1:
        report(f"{len(failures)} of {len(files)} files failed, as listed above")
    return 1 if failures else 0


def _reclaim_files(args: argparse.Namespace) -> None:
    """Take back files that follow a list of names, as in ``--method der pb FILE``."""
    for names in (getattr(args, "method", None), args.region):
        if isinstance(names, list) and not args.files:
            while len(names) > 1 and _looks_like_a_path(names[-1]):
                args.files.insert(0, Path(names.pop()))
    if not args.files:
        raise argparse.ArgumentError(None, "give a FILE of spectra, or a folder")


def _looks_like_a_path(word: str) -> bool:
    return os.path.exists(word) or bool(Path(word).suffix) or "*" in word  # noqa: PTH110


def _matches(word: Path) -> list[Path]:
    """Expand a wildcard that the shell has left alone, as those of Windows do."""
    if os.path.lexists(word):
        return [word]
    matches = glob.glob(str(word), recursive=True)  # noqa: PTH207
    return _in_order(map(Path, matches)) or [word]


def _inputs_at(paths: Sequence[Path], with_results: bool) -> list[Path]:
    found = dict.fromkeys(file for path in paths for file in _files_at(path))
    left_out = dict.fromkeys(file for file in found if _is_no_input(file, with_results))
    if len(left_out) == len(found):
        raise FastpeaksError(f"there is no file of spectra in {_some(paths)}; check the path")
    if left_out:
        report(f"left out, as results, pictures or documents: {_some(list(left_out))}", "note")
    return [file for file in found if file not in left_out]


def _files_at(path: Path) -> Iterator[Path]:
    """The path itself, or the files in a folder and its subfolders, hidden ones aside."""
    if not os.path.isdir(path):  # noqa: PTH112
        yield path
    elif path.suffix != ".partial":  # unfinished work
        for member in _in_order(path.iterdir()):
            is_hidden = member.name.startswith((".", "~$"))  # the latter: Excel's locks
            if not is_hidden and not (member.is_symlink() and member.is_dir()):
                yield from _files_at(member)


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """Sorted as people count: level 2 before level 10."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", str(path))
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(paths, key=key)


def _is_no_input(file: Path, with_results: bool) -> bool:
    with suppress(OSError):  # reported when the file's turn comes
        if file.is_file():
            is_result = is_csv_result(file) or (not with_results and bool(header_at(file)))
            return is_result or file.suffix.lower() in _NOT_SPECTRA
    return False


def _some(paths: Sequence[Path]) -> str:
    names = ", ".join(map(str, paths[:_MOST_NAMED]))
    rest = len(paths) - _MOST_NAMED
    return f"{names} and {counted(rest, 'other')}" if rest > 0 else names
