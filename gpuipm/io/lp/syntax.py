"""The words of the LP format, which its reader and its writer share."""

MINIMIZE, MAXIMIZE, CONSTRAINTS, BOUNDS, INTEGERS, BINARIES, END = (
    "Minimize", "Maximize", "Subject To", "Bounds", "Generals", "Binaries", "End",
)  # fmt: skip
SEMI_CONTINUOUS, SOS, GENERAL_CONSTRAINTS, PIECEWISE = (
    "semi-continuous columns", "SOS constraints", "general constraints", "piecewise-linear objectives",
)  # fmt: skip
REFUSED = (SEMI_CONTINUOUS, SOS, GENERAL_CONSTRAINTS, PIECEWISE)

_SPELLINGS = {
    MINIMIZE: ("min", "minimize", "minimise", "minimum"),
    MAXIMIZE: ("max", "maximize", "maximise", "maximum"),
    CONSTRAINTS: ("subject to", "such that", "st", "s.t.", "st.", "lazy constraints", "user cuts"),
    BOUNDS: ("bound", "bounds"),
    INTEGERS: ("gen", "general", "generals", "int", "integer", "integers"),
    BINARIES: ("bin", "binary", "binaries"),
    SEMI_CONTINUOUS: ("semi", "semis", "semi-continuous"),
    SOS: ("sos", "sos1", "sos2"),
    GENERAL_CONSTRAINTS: ("general constraints", "gencons"),
    PIECEWISE: ("pwlobj",),
    END: ("end",),
}
SECTION_OF = {spelling: section for section, spellings in _SPELLINGS.items() for spelling in spellings}
FREE = "free"
# Word processors substitute these for a minus and other operators, so no name may begin with one.
LOOKALIKES = tuple("\u2010\u2011\u2012\u2013\u2014\u2212\u2264\u2265\xd7\uff0b\uff0d")
# These may stand inside a name, where they are probably meant as arithmetic.
OPERATORS = (
    "".join(LOOKALIKES)
    + "\u2015\ufe63\xb1\xb7\xf7\u2044\u2215\u2217\u2219\u22c5\u2260\u2266\u2267\u2a7d\u2a7e"
)
OPERATORS += "\uff08\uff09\uff0a\uff0f\uff1a\uff1c\uff1d\uff1e\u221e"
# Operators in TeX, which begin with the mark of a comment.
TEX = r"\\(?:cdot|times|frac|sum|leq?|geq?)\b"
INFINITIES = ("inf", "infinity")

HALVED = "the quadratic part of the objective must end in ] / 2"
PARENTHESES = (
    "parentheses do not group terms, so write 2 (x + y) as 2 x + 2 y; an index holds no blank or sign"
)

# The format has no ranged row that all readers take. As in CPLEX, one is written as `expression - s = 0`,
# with the row's bounds on s. Columns named like this are folded back into their rows when read.
RANGE_PREFIX = "Rg~"
