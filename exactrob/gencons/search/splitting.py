"""Kernel: splits the cells of tabulated genes. Cells with the same classes are one cell."""

from __future__ import annotations

from exactrob.gencons.search import tables as T
from exactrob.gencons.search.tables import Tables, mix
from exactrob.runtime.compiled import unchecked


def split_for_python(arrays: Tables, cell: int, context: int) -> int:
    return split(unchecked(arrays), cell, context)


def split(t: Tables, cell: int, context: int) -> int:
    """The cell's two sides in a context that it does not decide, packed as `on << 31 | off`."""
    key = (cell << 16 | context) + 1
    slot = 2 * (mix(0, key) & t.at[T.HASH_MASK])
    if t.splits[slot] != key:
        sides = 0
        for value in range(T.YES, 0, -1):
            sides = sides << 31 | _side(t, cell, context, value)
        t.splits[slot], t.splits[slot + 1] = key, sides
    return int(t.splits[slot + 1])


def _side(t: Tables, cell: int, context: int, value: int) -> int:
    words = t.at[T.MASK_WORDS]
    stride = T.MASK + words
    old, side = cell * stride, t.at[T.CELL_COUNT]
    new = side * stride
    gene, first, size, mass = t.cells[old + T.OWNER], t.at[T.MEMBER_COUNT], 0, 0.0
    for word in range(words):
        t.cells[new + T.MASK + word] = 0
    for place in range(t.cells[old + T.FIRST], t.cells[old + T.FIRST] + t.cells[old + T.SIZE]):
        member = t.members[place]
        row = t.first_class[gene] + member
        if t.class_masks[row * words + (context >> 4)] >> 2 * (context & 15) & value:
            t.members[first + size] = member
            size += 1
            mass += t.class_masses[row]
            for word in range(words):
                t.cells[new + T.MASK + word] |= t.class_masks[row * words + word]
    t.at[T.STEPS] += t.cells[old + T.SIZE] >> 3

    # The mask tells which classes belong, so equal masks are equal cells.
    digest = gene
    for word in range(words):
        digest = mix(digest, t.cells[new + T.MASK + word])
    slot = digest & t.at[T.HASH_MASK]
    twin = int(t.cell_index[slot])
    same = t.cells[twin * stride + T.OWNER] == gene
    for word in range(words):
        same = same and t.cells[twin * stride + T.MASK + word] == t.cells[new + T.MASK + word]
    if same:
        return twin
    t.cells[new + T.OWNER], t.cells[new + T.FIRST], t.cells[new + T.SIZE] = gene, first, size
    t.cells[new + T.LEAF], t.cell_masses[side], t.cell_index[slot] = 0, mass, side
    t.at[T.CELL_COUNT] += 1
    t.at[T.MEMBER_COUNT] += size
    return int(side)
