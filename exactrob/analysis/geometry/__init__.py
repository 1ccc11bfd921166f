"""The satisfying weights as formulas, polyhedra and single networks."""
