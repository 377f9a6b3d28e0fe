"""The words that the LP format reserves."""

SPELLINGS = {
    "minimize": "minimize, minimise, minimum, min",
    "maximize": "maximize, maximise, maximum, max",
    "rows": "subject to, subject to:, such that, such that:, st, s.t., st., s.t",
    "lazy rows": "lazy constraints",
    "bounds": "bounds, bound",
    "binary": "binary, binaries, bin",
    "general": "general, generals, gen, integer, integers, int",
    "semi-continuous": "semi-continuous, semis, semi",
    "end": "end",
    # Sections that cannot be solved are named by what they hold.
    "special ordered sets": "sos",
    "general constraints": "general constraints, general constraint, gencons, g.c.",
    "user cuts": "user cuts",
    "a piecewise linear objective": "pwlobj, pwl",
}
HEADINGS = {
    spelling: section
    for section, spellings in SPELLINGS.items()
    for spelling in spellings.split(", ")
}
RESERVED = {heading.split()[0] for heading in HEADINGS} | {"free", "inf", "infinity", "nan"}

# Not every program reads a row with two limits, so it is written as two rows with these endings.
LOWER_HALF, UPPER_HALF = "~lo", "~up"
