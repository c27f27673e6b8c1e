from pathlib import Path

from .interface import interface


def test_every_released_name_argument_and_flag_is_still_there():
    released = (Path(__file__).parent / "released_interface.txt").read_text().splitlines()
    assert set(released) - interface() == set()
