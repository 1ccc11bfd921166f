"""Kernel: the cells of tabulated slots. Each is a list of behaviour classes, and has an outlook in every context.

Outlooks take two bits, so those of a cell are the bitwise or of its classes'. A cell is all the classes that agree
with its outlooks, so equal outlooks are equal cells.
"""

from __future__ import annotations

from exactrob.gencons.components.tables import CELL_BUCKETS, Form, Tables, mix
from exactrob.runtime.compiled import called
from exactrob.units.space import NO, YES

OUTLOOKS_PER_WORD = 32


def outlook_in(t: Tables, first: int, context: int) -> int:
    """NO, YES or EITHER, of the outlooks that begin at this word."""
    return t.outlooks[first + (context >> 5)] >> 2 * (context & 31) & 3


@called
def find_sides(t: Tables, form: Form) -> bool:
    """Splits the cell of a form that has no input. False if there is no room for that."""
    whole = t.cells[form.cell]
    t.wanted_members, t.wanted_outlooks = whole.stop - whole.first + 1, 2 * whole.width
    if (
        t.cell_count + 2 > len(t.cells)
        or t.member_count + t.wanted_members > len(t.members)
        or t.outlook_count + t.wanted_outlooks > len(t.outlooks)
    ):
        return False
    for is_on in range(2):
        new, stop = t.cells[t.cell_count], t.member_count
        for place in range(whole.first, whole.stop):
            member = t.members[stop] = t.members[place]
            stop += outlook_in(t, t.classes[member].outlooks, form.context) == (YES if is_on else NO)
        new.slot, new.first, new.stop, new.share = whole.slot, t.member_count, stop, 0.0
        new.outlooks, new.width = t.outlook_count, whole.width
        for word in range(new.outlooks, new.outlooks + new.width):
            t.outlooks[word] = 0
        for place in range(new.first, stop):
            own = t.classes[t.members[place]]
            new.share += own.share
            for word in range(new.width):
                t.outlooks[new.outlooks + word] |= t.outlooks[own.outlooks + word]
        if is_on:
            form.on = number_draft(t)
        else:
            form.off = number_draft(t)
    t.steps += t.wanted_members * (whole.width + 2) >> 5
    return True


def number_draft(t: Tables) -> int:
    """The cell in the first free place keeps it, unless there is an equal one. Gives the number either way."""
    new = t.cells[t.cell_count]
    number = t.cell_index[_bucket(t, t.cell_count)] - 1
    while number >= 0:
        old, word = t.cells[number], 0
        while (
            old.slot == new.slot
            and word < new.width
            and t.outlooks[old.outlooks + word] == t.outlooks[new.outlooks + word]
        ):
            word += 1
        if word == new.width:
            return number
        number = old.alike - 1
    admit(t, t.cell_count)
    t.cell_count += 1
    return t.cell_count - 1


def admit(t: Tables, number: int) -> None:
    """Keeps the members and the outlooks of this cell, which are drafts so far, and lists it."""
    cell, bucket = t.cells[number], _bucket(t, number)
    t.member_count, t.outlook_count = cell.stop, cell.outlooks + cell.width
    cell.alike, t.cell_index[bucket] = t.cell_index[bucket], number + 1


def _bucket(t: Tables, number: int) -> int:
    cell = t.cells[number]
    digest = cell.slot
    for word in range(cell.outlooks, cell.outlooks + cell.width):
        digest = mix(mix(digest, t.outlooks[word] & 0xFFFFFFFF), t.outlooks[word] >> 32 & 0xFFFFFFFF)
    return digest & CELL_BUCKETS - 1
