"""Sets of networks as a circuit of disjoint polyhedra, and the passes over it."""
