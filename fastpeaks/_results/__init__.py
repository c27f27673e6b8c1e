"""Results, and their files.

base.py has what every result does, and kinds.py the table of kinds. A result with values for each
of its items in every spectrum, as most have, only declares its fields: see items.py, and lines.py
for an example. Every file is written through output.py.
"""
