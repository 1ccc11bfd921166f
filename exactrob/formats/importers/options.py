"""The choices that an import offers. They stand apart so that `--help` need not load the importers."""

FORMATS = {
    "edges": "an edge list",
    "sif": "Cytoscape's SIF",
    "matrix": "a weight matrix",
    "dsgrn": "a DSGRN network",
    "dot": "a Graphviz graph",
    "bnet": "Boolean rules in BoolNet's format or a table",
    "booleannet": "Boolean rules in BooleanNet's format",
    "equations": "Boolean rules as equations",
    "maboss": "Boolean rules in MaBoSS's format",
    "aeon": "Boolean rules in AEON's format",
    "sbml": "Boolean rules in SBML-qual",
}
NUMBERS = ("racipe", "weights")
AXES = ("rows", "columns")
