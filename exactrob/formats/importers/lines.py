"""Text without its comments."""

from __future__ import annotations

import re

_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*+")|(?://|#)[^\n]*+|/\*.*?(?:\*/|\Z)', re.DOTALL)


def without_comments(text: str) -> str:
    """For languages with the comments of C. The lines keep their numbers."""
    return _COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)


def statements(text: str) -> list[tuple[int, str]]:
    """For formats with a statement on each line: its number and text, without comments and empty lines."""
    stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
    return [
        (number, line) for number, line in enumerate(stripped, 1) if line.strip(",; \t") and line[:2] != "//"
    ]
