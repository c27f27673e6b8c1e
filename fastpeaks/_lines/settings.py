"""The parameters of `lines`, checked."""

from dataclasses import dataclass
from numbers import Real

from .._errors import FastpeaksError
from .._methods import Method, choose_method
from .windows import Windows, checked_windows

BACKGROUNDS = ("linear", "shirley")
FALSE_LINES = 0.05


@dataclass(frozen=True)
class LineSettings:
    """The fields are the arguments of `lines`."""

    windows: Windows | None = None
    background: str = BACKGROUNDS[0]
    false_lines: float = FALSE_LINES
    max_width: float | None = None

    def __post_init__(self) -> None:
        if self.windows is not None:
            object.__setattr__(self, "windows", checked_windows(self.windows))
        if not (isinstance(self.background, str) and self.background in BACKGROUNDS):
            raise FastpeaksError(
                f"there is no background {self.background!r}; choose {' or '.join(BACKGROUNDS)}"
            )
        rate = self.false_lines
        if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < rate <= 1:
            raise FastpeaksError(f"false_lines is {rate!r}; give a number above 0, and at most 1")
        self.method()  # checks max_width

    @property
    def shirley(self) -> bool:
        return self.background == "shirley"

    def method(self) -> Method:
        """Return the method that seeks the peaks."""
        return choose_method("multiscale", None, {"max_width": self.max_width})
