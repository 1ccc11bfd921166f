"""Limits on what is read, all well above real use. docs/model-file.md lists them."""

FILE_BYTES = 16 << 20
GENES = 2_000
EDGES = 100_000
MODULES = 20_000
DEFINITIONS = 1_000
NAME_LENGTH = 200
SITE_LENGTH = 10_000
DIGITS = 1_000
EXPONENT = 1_000
GENERATIONS = 10**15
FORMULA_DEPTH = 1_000
FORMULA_LENGTH = 1_000_000
YAML_DEPTH = 32
YAML_VALUES = 1_200_000  # as written; enough for the most genes, modules and edges
YAML_ALIASED = 500_000  # what aliases add; every eight characters of text count as one more

LINES = 500_000
TABLE_CELLS = 1_000_000
WORKBOOK_BYTES = 32 << 20  # unpacked
XML_ELEMENTS = 1_000_000
XML_DEPTH = 200
RULE_REGULATORS = 100
RULE_STEPS = 1_000_000  # on its decision diagram
RULE_TERMS = 20_000  # as an OR of ANDs
RULE_MODULES = 1_000
RULE_SECONDS = 10

# The denominator of an exact answer, in bits: about a million digits.
FRACTION_BITS = 3_400_000
