"""Boolean rules with one on each line or row: BoolNet, tables, BooleanNet, plain equations and AEON."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from exactrob.base.errors import InputError
from exactrob.base.rationals import rational
from exactrob.formats.edge_entry import ARROW_PATTERNS
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.expressions import DELAYS, BooleanRule, RuleParser, blaming
from exactrob.formats.importers.lines import statements
from exactrob.formats.importers.table import Row
from exactrob.formats.importers.vocabulary import columns, is_header, is_number, is_relation, sign_of
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located

_OPERATOR = re.compile(
    r"[&∧∨¬]|[!~]\s*+[\w(]|[\w)]\s*+[|^]\|?\s*+[\w(]|\b(?:(?:and|or|xor|not)[\s(]|(?:all|any|maj|sum[gl]t)\()",
    re.IGNORECASE,
)
_AEON_RULE = re.compile(r"\$([^:]++):(.*)")
_REGULATION = re.compile(rf"((?:{'|'.join(ARROW_PATTERNS.values())})\??)")
_UPDATE = re.compile(r"(?:(\d++)\s*+:\s*+)?([^=*:,;\t]++)\s*+\*\s*+=(.*)")
_EQUATION = re.compile(r"([^=:,;<>\t]++)\s*+(?::?=(?![>=|]))(.*)")
_COLON = re.compile(r"([^=:,;\t]++)\s*+:(.*)")
_NEXT = re.compile(r"(?:\*|[(\[]\s*+t\s*+\+\s*+1\s*+[)\]])$")
_TIMED = re.compile(r"[(\[]\s*+t\s*+(?:[-−+]\s*+\d++\s*+)?[)\]]$")
_PIECE = re.compile(
    r' *+(?:"(?P<quoted>(?:[^"]|"")*+)"|[“„](?P<curly>[^“”\n]*+)[”“]) *+(?=[,;\t\n#])'
    r"|(?P<comment>#(?!N/A|[A-Z/0]+[!?])[^\n]*+)|[(),;\t\n]|[^(),;\t\n#]++|#"
)
_SEPARATORS = ",;\t"
_WORDS = re.compile(r"[^\s&|!~¬∧∨^(),]+")
_TRUTH = {"true": True, "1": True, "false": False, "0": False, "random": None}
_SAMPLED_ROWS = 200


class Written(NamedTuple):
    line: int
    gene: str
    text: str


def parsed(
    written: Sequence[Written], draft: Draft, open_ended: bool, ranks_xor: bool
) -> dict[str, BooleanRule]:
    """The rules, by gene. The other arguments are those of `RuleParser`."""
    texts: dict[str, Written] = {}
    if all(entry.gene.strip().endswith(("'", "′")) and not set("'′") & set(entry.text) for entry in written):
        written = [entry._replace(gene=entry.gene.strip()[:-1]) for entry in written]
    for entry in written:
        with located(line=entry.line):
            name = _NEXT.sub("", entry.gene.strip()).strip(' "“”')
            if _TIMED.search(name):
                raise InputError(f"a rule gives the next step, as in 'A(t+1) = B(t)'; {DELAYS}")
            if re.search(r":\d$", name):
                raise InputError(f"'{name}' is a level of a gene; make the model Boolean, as bioLQM can")
            check_is_name(name)
            first = texts.setdefault(gene := draft.add_gene(name), entry)
            if first.text.split() != entry.text.split():
                raise InputError(
                    f"the gene '{gene}' has two rules, on line {first.line} and on line {entry.line}"
                )
            if first.line != entry.line:
                draft.note("repeated rules were merged", f"line {entry.line} (as line {first.line})")
    parser = RuleParser(draft, open_ended, ranks_xor)
    rules = {}
    for gene, (line, _, text) in texts.items():
        with blaming(gene, line):
            rules[gene] = parser.rule(text, line)
    _check_affixes(rules)
    return rules


def _check_affixes(rules: Mapping[str, BooleanRule]) -> None:
    """Rules for A', f_A or next(A) that read only A would make two genes of each."""
    read = {name for rule in rules.values() for name in rule.regulators}
    if len(rules) > 1 and read.isdisjoint(rules):
        pairs = [(gene.replace(name, "\0", 1), gene, name) for gene in rules for name in read if name in gene]
        counts = Counter(affix for affix, _, _ in pairs)
        for affix, gene, name in pairs:
            if counts[affix] > 1 and 2 * counts[affix] >= len(rules):
                cause = f"'{gene}' seems to be the next state of '{name}'; call both '{name}'"
                raise InputError(cause, line=rules[gene].line)


# Rows: BoolNet's `gene, rule`, and tables with a column of rules.


def text_rows(text: str) -> list[Row]:
    """Cells, which neither a comma within brackets nor a separator within quotes ends."""
    for separator in _SEPARATORS:
        sample = list(itertools.islice(_rows(text, separator), _SAMPLED_ROWS))
        if (index := _header(sample)) is not None and len(sample[index].filled) > 2:
            return list(_rows(text, separator))
    # With just a gene and a rule on a row, any separator will do, and any number of them.
    rows = (Row(row.line, row.filled) for row in _rows(text, _SEPARATORS))
    return [_opened(row) if len(row.cells) == 1 else row for row in rows]


def has_rule_rows(rows: Sequence[Row]) -> bool:
    if _header(rows) is not None:
        return True
    rows = rows[:_SAMPLED_ROWS]
    if any(is_header(row.cells) for row in rows):
        return False
    genes, is_narrow = {row.cell(0) for row in rows}, all(len(row.cells) <= 2 for row in rows)
    return any(
        _OPERATOR.search(row.cell(1)) and (is_narrow or not genes.isdisjoint(_WORDS.findall(row.cell(1))))
        for row in rows
    )


def read_rule_rows(rows: Sequence[Row], draft: Draft) -> dict[str, BooleanRule]:
    index = _header(rows)
    gene, rule, chance, width = 0, 1, 2, 3
    header = None if index is None else rows[index]
    if header:
        gene, rule = columns(header.cells, "ruled")[0], columns(header.cells, "rule")[0]
        if len(header.cells) > 2:
            width = len(header.cells)
            chance = next(iter(columns(header.cells, "probability")), width)
        if unused := [name for c, name in enumerate(header.cells) if name and c not in (gene, rule, chance)]:
            draft.note("these columns were not used", *unused)
    body = [row for row in rows[index or 0 :] if row is not header]
    read = {word for row in body for word in _WORDS.findall(row.cell(rule))}
    words = read | {row.cell(gene) for row in body if len(row.cells) > 1}
    written: list[Written] = []
    for place, row in enumerate(rows):
        name, text = row.cell(gene), row.cell(rule)
        if header and row.cells == header.cells:
            if row is not header:
                draft.note("repeats of the header were skipped", f"line {row.line}")
        elif (place < (index or 0) or not (written or text or header)) and _is_title(
            " ".join(row.cells), set() if header and not text else words
        ):
            draft.note("lines above the rules were skipped", row)
        elif header and not text and name in read:
            draft.note("these genes have an empty rule", name)
        elif not (name and text):
            raise InputError("expected 'gene, rule', such as 'C, A & !B'", line=row.line)
        else:
            with located(line=row.line):
                _check_certain(row, chance, width)
            # A table may repeat the gene in its rule, as in 'A = B & C'.
            whole = _EQUATION.fullmatch(text)
            is_repeated = whole and _NEXT.sub("", whole[1].strip()).strip() == name
            written.append(Written(row.line, name, whole[2] if whole and is_repeated else text))
    if header is None:
        _check_first(written)
    return parsed(written, draft, open_ended=True, ranks_xor=True)


def _rows(text: str, separators: str) -> Iterator[Row]:
    cells, cell, line, start, depth = [], "", 1, 1, 0
    for piece in _PIECE.finditer(text + "\n"):
        word = piece[0]
        line += word.count("\n")
        if word == "\n" or (len(word) == 1 and word in separators and (depth <= 0 or word != ",")):
            cells.append(cell.strip())
            cell, depth = "", 0
        elif piece.lastgroup in ("quoted", "curly") and not cell.strip():
            cell = piece[piece.lastgroup].replace('""', '"')
        elif not piece["comment"]:
            cell += word
            depth += (word == "(") - (word == ")")
        if word == "\n":
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith(("//", "sep=")):
                yield Row(start, cells)
            cells, start = [], line


def _opened(row: Row) -> Row:
    """A row that a spreadsheet kept in one cell, or a header with only a space in it."""
    if re.fullmatch(r"targets?\s++f(?:actor|unction)s?", row.cells[0], re.IGNORECASE):
        return Row(row.line, row.cells[0].split())
    return Row(row.line, next(_rows(row.cells[0], _SEPARATORS), row).filled)


def _header(rows: Sequence[Row]) -> int | None:
    """The row that names a column of genes and a column of rules."""
    for index, row in enumerate(rows[:_SAMPLED_ROWS]):
        genes, rules = columns(row.cells, "ruled"), columns(row.cells, "rule")
        if not (genes and rules) or _OPERATOR.search(row.cells[rules[0]]) or any(map(is_relation, row.cells)):
            continue
        others = [other for other in rows if other.cells != row.cells]
        names = {other.cell(genes[0]) for other in others}
        words = {word for other in others for word in _WORDS.findall(other.cell(rules[0]))}
        if row.cells[rules[0]] in names or row.cells[genes[0]] in words:
            continue  # it is the rule of a gene called Target
        has_operator = any(_OPERATOR.search(other.cell(rules[0])) for other in others)
        is_boolnet = row.cells[0].casefold().startswith("target") and rules[0] == 1
        # 'Target, Factor, Effect' heads a list of edges.
        signs = [
            c for role in ("relation", "weight", "activating", "repressing") for c in columns(row.cells, role)
        ]
        signs += [c for c in range(len(row.cells)) if others and all(sign_of(o.cell(c)) for o in others)]
        has_signs = any(c != rules[0] and is_relation(o.cell(c)) for c in signs for o in others)
        hints_of_edges = has_signs + is_header(row.cells)
        if (has_operator and hints_of_edges < 2) or (not hints_of_edges and (is_boolnet or names & words)):
            return index
    return None


def _check_certain(row: Row, chance: int, width: int) -> None:
    text = row.cell(chance)
    if len(row.cells) > width or (text and not is_number(text)):
        raise InputError(
            "this row has more than a gene and its rule; a header such as 'gene, rule, note' can name the columns"
        )
    if text and rational(text) != 1:
        raise InputError(
            f"this rule has the probability {text}, and probabilistic rules cannot be expressed; keep one rule "
            "for each gene, or name the column in a header if it means something else"
        )


# Lines: BooleanNet's `A* = rule`, `A = rule`, `A: rule` and AEON's `$A: rule`.


def is_aeon(lines: list[str]) -> bool:
    return any(map(_AEON_RULE.fullmatch, lines))


def is_booleannet(lines: list[str]) -> bool:
    return any(map(_UPDATE.fullmatch, lines))


def has_equations(lines: list[str]) -> bool:
    """Rules after a colon need a sign that they are not DSGRN's, which has only names, brackets, + and ~."""
    colons = [match[2] for match in map(_COLON.fullmatch, lines) if match]
    equations = sum(map(bool, map(_EQUATION.fullmatch, lines)))
    if any(_OPERATOR.search(text.replace("~", "")) or text.strip().lower() in _TRUTH for text in colons):
        equations += len(colons)
    return equations > 0 and 2 * equations >= len(lines)


def read_equations(text: str, draft: Draft) -> dict[str, BooleanRule]:
    lines = statements(text)
    matches = [_EQUATION.fullmatch(statement) or _COLON.fullmatch(statement) for _, statement in lines]
    _skip_titles(lines, matches, draft, "expected 'gene = rule' or 'gene: rule', such as 'C = A & !B'")
    written = [
        Written(line, match[1], match[2].strip(" \t;,"))
        for (line, _), match in zip(lines, matches, strict=True)
        if match
    ]
    _check_first(written)
    return parsed(written, draft, open_ended=True, ranks_xor=False)


def read_booleannet(text: str, draft: Draft) -> dict[str, BooleanRule]:
    """Albert et al., Source Code for Biology and Medicine 2008."""
    lines = statements(text)
    matches = [_UPDATE.fullmatch(statement) or _EQUATION.fullmatch(statement) for _, statement in lines]
    _skip_titles(
        lines, matches, draft, "expected a rule such as 'C* = A and not B', or a start such as 'A = True'"
    )
    written, ranks, starts = [], set(), []
    for (line, statement), match in zip(lines, matches, strict=True):
        if match and match.re is _UPDATE:
            written.append(Written(line, match[2], match[3].strip(" \t;,")))
            ranks.add(int(match[1][:9] if match[1] else 1))
        elif match:
            starts.append((line, [part.strip(" \t;,") for part in statement.split("=")]))
    if len(ranks) > 1:
        draft.note("the ranks before the rules were dropped, so no gene is updated sooner than another")
    rules = parsed(written, draft, open_ended=True, ranks_xor=False)
    values: dict[str, bool | None] = {}
    for line, (*names, value) in starts:
        with located(line=line):
            if value.lower() not in _TRUTH:
                raise InputError(
                    f"a gene starts as True, False or Random, not as '{value}'; a rule has a star, as in 'A* = B'"
                )
            for name in names:
                check_is_name(name)
                # The last one counts, as in BooleanNet.
                values[draft.add_gene(name)] = _TRUTH[value.lower()]
    draft.initial = {gene: on for gene, on in values.items() if on is not None}
    return rules


def read_aeon(text: str, draft: Draft) -> dict[str, BooleanRule]:
    written = []
    for line, statement in statements(text):
        with located(line=line):
            if rule := _AEON_RULE.fullmatch(statement):
                written.append(Written(line, rule[1], rule[2]))
            elif len(parts := _REGULATION.split(statement)) == 3:
                sign = sign_of(parts[1].removesuffix("?")) if len(parts[1]) > 2 else sign_of(parts[1])
                for name in parts[::2]:
                    check_is_name(name.strip())
                draft.add_edge(parts[0], parts[2], Effect(sign or 0), line)
            else:
                raise InputError("expected a regulation such as 'A -> B', or a rule such as '$B: A'")
    return parsed(written, draft, open_ended=False, ranks_xor=True)


def _skip_titles(
    lines: list[tuple[int, str]], matches: list[re.Match[str] | None], draft: Draft, expected: str
) -> None:
    """A line that is no statement is a title if it stands above them all, and else an error."""
    words = {word for match in matches if match for word in re.findall(r"\w+", match[0])}
    first = next((place for place, match in enumerate(matches) if match), 0)
    for place, ((line, statement), match) in enumerate(zip(lines, matches, strict=True)):
        if not match and place < first and _is_title(statement, words):
            draft.note("lines above the rules were skipped", f"line {line} ({statement})")
        elif not match:
            raise InputError(expected, line=line)


def _is_title(text: str, words: set[str]) -> bool:
    """Whether a line above the rules, which use these words, cannot be a rule itself."""
    own = _WORDS.findall(text)
    return not re.search(r"[&|!=]", text) and not (own and (own[0].rstrip("*:") in words or own[-1] in words))


def _check_first(written: Sequence[Written]) -> None:
    """'Name, Logic' and 'Model: toggle' read as rules, and only the lack of any link to the rest tells."""
    uses = Counter(word for entry in written for word in _WORDS.findall(f"{entry.gene} {entry.text}"))
    for line, gene, text in written[: len(written) > 1]:
        is_alone = all(uses[word] == 1 for word in _WORDS.findall(f"{_NEXT.sub('', gene)} {text}"))
        if is_alone and not _OPERATOR.search(text) and text.lower() not in _TRUTH:
            raise InputError(
                f"this may be a title, a header or the rule of '{gene.strip()}'; put '#' before it, or, if it is "
                f"a rule, give '{text}' a rule too",
                line=line,
            )
