"""Formulas, their parser, and sets of states."""
