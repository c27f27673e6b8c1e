"""What particular programs write above the tables that they export."""

import re

# For each program, patterns for lines above a table. The first must match for any to apply, and the
# named groups are the facts that `columns.heading` takes. A row of names above a row of values
# appears as one line a pair: the row's first name, a slash, the name, a tab, and the value.
_PROGRAMS = {
    "CasaXPS": [r"Cycle \d+:(?P<sample>[^:]*):(?P<region>[^:]+)"],
    "AugerScan": [r"Element (?P<region>[^;]*); Region (?P<region_number>\d+)"],
    "Omicron EIS": [
        r"Region/Dwell\t(?P<dwell_time>.*)",
        r"Region/Region\t(?P<region_number>.*)",
        r"Region/Notes\t(?P<region>.*)",
        r"Region/Sweeps-Acquired\t(?P<scans>.*)",
        r"Region/Start\t(?P<start>.*)",
        r"Region/End\t(?P<end>.*)",
        r"Region/Step\t(?P<step>.*)",
        r"Region/Mode\t(?P<analyser_mode>.*)",
        r"Region/CAE/CRR\t(?P<pass_energy>.*)",
    ],
    "Omicron EIS, a further layer of a region": [r"Layer/Enabled\t(?P<disabled>False)"],
    "Kratos Vision": [r"Dataset (?P<region>[^:]+):\d+(?:\((?P<sample>.*)\))?$"],
    "Avantage": [
        r".*Analyser Mode (?P<analyser_mode>CAE|CRR) :\D*(?P<pass_energy>[\d.,]+)",
        r".*Source (?:Gun )?Type (?P<anode>Al|Mg) K",
        r".*Total acquisition time (?:(?P<hours>\d+) h[a-z]* )?(?:(?P<minutes>\d+) mins? )?"
        r"(?P<seconds>[\d.,]+) sec",
        r".*(?P<snapshot>Snap)",
    ],
    "NIMS": [
        r"x,(?P<energy_label>[^,]*(?i:energy)[^,]*,[km]?eV)",
        r"y,[^,]*,(?P<units>[^,]*)",
        r"z,(?P<coordinate>[^,]*),(?P<coordinate_units>[^,]*)",
        r"legend,(?P<regions>.*)",
    ],
}
PHOTON_ENERGIES = {"Al": 1486.68, "Mg": 1253.6}  # eV, by anode, as Avantage has them
_PATTERNS = [[re.compile(pattern) for pattern in patterns] for patterns in _PROGRAMS.values()]


def stated_by_program(lines: list[str]) -> dict[str, str]:
    """Return the facts in these lines if a known program wrote them. A later line prevails."""
    for patterns in _PATTERNS:
        if any(map(patterns[0].match, lines)):
            matches = (pattern.match(line) for line in lines for pattern in patterns)
            return {k: v.strip() for m in matches if m for k, v in m.groupdict("").items()}
    return {}
