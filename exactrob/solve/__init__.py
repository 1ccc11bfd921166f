"""Choosing engines, giving them turns, and keeping the books of a long count."""
