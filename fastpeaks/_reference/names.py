"""Lines by the names that users and instruments give them: "Au 4f7/2", "Sn3d5", "C1s Scan"."""

import re

from .._errors import FastpeaksError
from .tables import CoreLine, element, periodic_table

_LINE = re.compile(
    r"(?<![a-z])(?P<symbol>[a-z]{1,2})[ _-]?(?P<shell>[1-6][spdf])"
    r"(?:[ _]?(?P<twice_j>[1357])(?:[/_]2)?(?![\d.]))?",
    re.IGNORECASE,
)


def find_line(name: str) -> CoreLine:
    """Return the line with this name. "Au 4f" stands for the stronger member, Au 4f7/2."""
    match = _LINE.fullmatch(name.strip()) if isinstance(name, str) else None
    if match is None:
        raise FastpeaksError(f"{name!r} is not a line; give a name such as 'C 1s' or 'Au 4f7/2'")
    owner = element(match["symbol"])
    for line in owner.shells.get(match["shell"].lower(), ()):
        if match["twice_j"] in (None, str(line.twice_j)):
            return line
    known = ", ".join(line.name for lines in owner.shells.values() for line in lines)
    raise FastpeaksError(f"there is no line {name!r} in the table; choose from {known}")


def lines_in_name(text: str) -> tuple[CoreLine, ...]:
    """Return the stronger member of each shell that a region's name mentions, as "C1s K2p" does."""
    found = []
    for match in _LINE.finditer(text):
        owner = periodic_table().get(match["symbol"].capitalize())
        if owner and (lines := owner.shells.get(match["shell"].lower())):
            found.append(lines[0])
    return tuple(dict.fromkeys(found))


def binding_energy(name: str) -> float:
    """Return a line's tabulated binding energy in eV."""
    return find_line(name).energy


def doublet(name: str) -> tuple[float, float]:
    """Return a doublet's splitting in eV, and the area of its weaker member over the stronger.

    The ratio is that of the members' 2j + 1 states.
    """
    line = find_line(name)
    stronger, *others = element(line.symbol).shells[line.shell]
    if not others:
        raise FastpeaksError(f"{name!r} is a single line, not a doublet; leave the doublet out")
    splitting = round(others[0].energy - stronger.energy, 2)
    if not splitting:
        raise FastpeaksError(f"the table has no splitting for {name!r}; give it and the ratio")
    return splitting, (others[0].twice_j + 1) / (stronger.twice_j + 1)
