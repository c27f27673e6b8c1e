"""How strong and how wide a line is. xraylib is imported late, since that takes 0.1 s."""

from functools import cache

from .tables import ORBITALS, CoreLine, Element, element, shell_lines

AL_K_ALPHA = 1486.6  # eV
MG_K_ALPHA = 1253.6
TABLE_LIMIT = 2000.0  # eV; deeper shells are not in binding.txt
DEEP_SHELLS = ("1s", "2s", "2p", "3s", "3p", "3d")
# xraylib has no width for some levels. These are broad, unless too shallow for a fast Auger decay.
UNLISTED_WIDTHS = {"4p": 7.0, "5s": 4.0, "5p": 2.5}  # eV
SHALLOW = 40.0  # eV
MEAN_ATOMIC_NUMBER = 15  # of a solid that is not known; it cancels in a composition


def cross_section(line: CoreLine, photon_energy: float) -> float:
    """Return the line's photoionisation cross-section in barns; 0 if the photons cannot excite it.

    These are Scofield's values, as xraylib interpolates them.
    """
    import xraylib

    if photon_energy <= line.energy:
        return 0.0
    number = element(line.symbol).number
    level = _xraylib_level(line.shell, line.twice_j)
    try:
        per_electron = xraylib.CSb_Photo_Partial(number, level, photon_energy / 1000)
        return per_electron * xraylib.ElectronConfig(number, level)
    except ValueError:  # below xraylib's own edge, or a level that it lacks
        return 0.0


def natural_width(line: CoreLine) -> float:
    """Return the FWHM in eV that the hole's lifetime gives."""
    import xraylib

    level = _xraylib_level(line.shell, line.twice_j)
    try:
        return 1000 * xraylib.AtomicLevelWidth(element(line.symbol).number, level)
    except ValueError:
        return UNLISTED_WIDTHS.get(line.shell, 0.0) if line.energy > SHALLOW else 0.0


def attenuation_length(kinetic_energy: float) -> float:
    """Return the depth in nm over which electrons of this energy in eV fall to 1/e.

    Seah's universal curve S2: λ = (0.73 + 0.0095 E^0.872) / Z^0.3.
    """
    return (0.73 + 0.0095 * kinetic_energy**0.872) / MEAN_ATOMIC_NUMBER**0.3


def sensitivity(line: CoreLine, photon_energy: float) -> float:
    """Return cross-section times attenuation length, over that of C 1s under Al Kα."""

    def signal(line: CoreLine, photon_energy: float) -> float:
        kinetic_energy = max(photon_energy - line.energy, 0.0)
        return cross_section(line, photon_energy) * attenuation_length(kinetic_energy)

    return signal(line, photon_energy) / signal(element("C").shells["1s"][0], AL_K_ALPHA)


def all_shells(owner: Element) -> dict[str, tuple[CoreLine, ...]]:
    """Return the tabulated shells, and the deeper ones that only hard X-rays reach."""
    return _deep_shells(owner.symbol) | owner.shells


@cache
def _deep_shells(symbol: str) -> dict[str, tuple[CoreLine, ...]]:
    """Take the shells beyond the table from xraylib, whose edges may be several eV off."""
    import xraylib

    owner = element(symbol)
    shells = {}
    for shell in DEEP_SHELLS:
        if shell in owner.shells:
            break
        twice_l = 2 * ORBITALS.index(shell[1])
        levels = [_xraylib_level(shell, j) for j in (twice_l + 1, twice_l - 1) if j > 0]
        energies = tuple(1000 * xraylib.EdgeEnergy(owner.number, level) for level in levels)
        shells[shell] = shell_lines(symbol, shell, energies)
    return shells


def _xraylib_level(shell: str, twice_j: int) -> int:
    """xraylib counts K, L1, L2, L3, M1, ... from 0, with 2n - 1 levels in shell n."""
    n = int(shell[0])
    angular_momentum = ORBITALS.index(shell[1])
    if n > 5:  # its O shell has 7 levels, not 9
        return 23 + angular_momentum + twice_j // 2
    return (n - 1) ** 2 + angular_momentum + twice_j // 2
