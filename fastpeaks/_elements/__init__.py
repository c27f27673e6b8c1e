"""Which elements a stack holds (`identification`), and how much of each (`quantification`)."""
