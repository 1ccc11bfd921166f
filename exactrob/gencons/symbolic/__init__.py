"""The symbolic engine: fixpoints on decision diagrams over state bits and each unit's behaviour class.

A network is deterministic, so LTL needs no automaton: `a U b` is the least Z with Z = b | (a & next Z).
"""
