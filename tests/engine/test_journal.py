from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from fastpeaks._engine import journal
from fastpeaks._engine.journal import Journal
from fastpeaks._results.fields import ItemPiece


def written(path, *records):
    with pytest.MonkeyPatch.context() as patch, closing(Journal(path, "first")) as kept:
        patch.setattr(journal, "CHECKPOINT_SECONDS", 0)
        for record in records:
            kept.add(record)
    return path.read_bytes()


def read(path):
    with closing(Journal(path, "second")) as kept:
        return kept.run, list(iter(kept.read, None))


def test_arrays_come_back_as_they_were(tmp_path):
    table = np.array([(1, 2.5)], [("a", ">i4"), ("b", "f8")])
    arrays = [table, table[:0], np.arange(12.0).reshape(3, 4).T, np.float32("nan")]
    arrays += [np.array([np.nan, value]) for value in (1, 0.1, 2**24 + 1, 1e300, 1e-300)]
    written(tmp_path / "j", [ItemPiece(7, array) for array in arrays])
    _, (pieces,) = read(tmp_path / "j")
    for piece, array in zip(pieces, arrays, strict=True):
        assert (type(piece), piece.start) == (ItemPiece, 7)
        np.testing.assert_array_equal(piece.values, array, strict=True)


def test_a_journal_cut_or_damaged_at_any_byte_gives_only_sound_records(tmp_path):
    path, records = tmp_path / "j", ["a", "bb", "ccc"]
    data = written(path, *records)
    for place in range(len(data)):
        for rest in (b"", bytes([data[place] ^ 0x80]) + data[place + 1 :]):
            path.write_bytes(data[:place] + rest)
            run, found = read(path)
            assert found == records[: len(found)] != records
            assert run == "first" or not found
            assert data.startswith(path.read_bytes())


def test_a_journal_cannot_call_anything(tmp_path):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    written(tmp_path / "j", "a", Touches(), "b")
    assert read(tmp_path / "j") == ("first", ["a"])
    assert not (tmp_path / "touched").exists()
