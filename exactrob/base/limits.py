"""Limits on what is read, all well above real use. docs/model-file.md lists them."""

FILE_BYTES = 16 << 20
GENES = 2_000
MODULES = 20_000
EDGES = 100_000
DEFINITIONS = 1_000
NAME_LENGTH = 200
SITE_LENGTH = 10_000
DIGITS = 1_000
EXPONENT = 1_000
GENERATIONS = 10**15
FORMULA_DEPTH = 1_000
FORMULA_LENGTH = 1_000_000
YAML_DEPTH = 32
YAML_VALUES = 500_000  # with aliases expanded; every eight characters of text count as one more

LINES = 500_000
TABLE_CELLS = 1_000_000
WORKBOOK_BYTES = 32 << 20  # unpacked
XML_ELEMENTS = 1_000_000
XML_DEPTH = 200
RULE_DEPTH = 5_000
RULE_REGULATORS = 100
RULE_SECONDS = 10

# The denominator of an exact answer, in bits: about a million digits.
FRACTION_BITS = 3_400_000
