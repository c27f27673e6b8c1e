"""What the name of a column or of an Igor wave says that it holds."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


def _whole(pattern: str) -> re.Pattern[str]:
    """Match only a whole name and its units, since "time 3" or "Ag sum" may be a spectrum."""
    return re.compile(rf"^(?:{pattern})(?: ?[(\[/].*)?$", re.IGNORECASE)


# Axes
PLAIN_ENERGY = re.compile(  # unlike "Be" or "500 eV", which may name a spectrum
    r"^(?:(?i:(?:binding|kinetic)?[ _]?energy)|[BK]\.?E\.?)(?:\.\d+)?(?:\W*[km]?eV\W*)?(?:\.\d+)?$"
)
OTHER_QUANTITY = re.compile(
    r"time|depth|etch|sputter|angle|cycle|level|date|temperature|wave(?!\d)|theta|mass|m/z|%"
    r"|\b(?:[nuμm]m|s|sec|min|deg)\b",
    re.IGNORECASE,
)
COORDINATE = re.compile(rf"{OTHER_QUANTITY.pattern}|position|sample|spectrum|scan|\bid\b", re.I)
PEAK_PROPERTY = re.compile(r"^(?:fwhm|peak (?:[bk]\.?e\b|position))", re.IGNORECASE)

# Spectra, and curves made from them
MEASURED = _words(r"counts?|cps|raw|data|intensity|measured")
BACKGROUND = _words(r"backgrounds?|backgnd|bk?gn?d?|bkg|baseline|shirley|tougaard")
ENVELOPE = _words(r"envelope|fit|fitted|fitting|residuals?|composite spectrum|peak sum")
COMPONENT = _words(r"components?|peak ?_?\d+")
CORRECTED = _words(r"subtracted|corrected|removed")
PROCESSED = _words(r"subtracted|smooth(?:ed)?")
TOTAL = _whole(r"sum|total|mean|average")

# Recorded beside the spectra
TRANSMISSION = _words(r"transmission")
UNCERTAINTY = _words(r"errors?|err|sigma|(?<! )std|st\.? ?dev|uncertainty|variance")
LOGGED = _whole(
    r"(?:elapsed |dwell )?time(?: ?stamp)?|epoch|seconds|temp(?:erature)?|pressure|monitor"
    r"|(?:\w+[ _])?current|s\.?d\.?|dy|d?[yi]_?err"
)
CURRENT = re.compile(r"[(\[][munpμ]?A[)\]]$")
FLUX = re.compile(r"^i_?0$", re.IGNORECASE)
AFTER_FLUX = re.compile(r"^i_?1$", re.IGNORECASE)  # then I0, I1, I2 are spectra
PLACE = _whole(r"[xyz]|angle|depth|level|cycle")
SETTING = _words(
    r"time|dwell|pass|photon|excitation|hv|scaling|scans|sweeps|step|index|current|energy"
)


def is_background(name: str) -> bool:
    return bool(BACKGROUND.search(name)) and not CORRECTED.search(name)


def is_measured(name: str) -> bool:
    return bool(MEASURED.search(name)) and not is_fitted(name)


def is_fitted(name: str) -> bool:
    """Whether this is the background, the envelope or the residual of a fit."""
    return is_background(name) or bool(ENVELOPE.search(name))
