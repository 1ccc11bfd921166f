"""The kernel's look ahead: all that the networks of a branch may still do from the present state.

Under the current cells each gene goes off, on or either way in a state, so the state's possible successors
form a subcube. The property is evaluated in three values over the graph of these steps, and branches with
the same small graph are searched once.

A set of states is a bit set. The low five genes choose the bit, and the others the word.
"""

from __future__ import annotations

from exactrob.gencons.search import tables as T
from exactrob.gencons.search.plan import AND, NEXT, STAY, STEADY
from exactrob.gencons.search.tables import Cube, Tables, may_do, mix
from exactrob.runtime.compiled import lowest_bit
from exactrob.units.space import EITHER, NO, YES

_ALL = 0xFFFFFFFF
_LONGEST_WALK = 24


def explore(t: Tables, state: int) -> int:
    """Queue and count the states reachable from this one, and fill `answers`. Or give 0 if that would not pay."""
    if not _successors(t, state).free:
        return 0  # the next step needs no split, and the graph can be asked then
    t.queue[0], t.words[0], t.reached[_word(state)] = state, _word(state), _bit(state)
    done, count, words, is_large = 0, 1, 1, False
    while done < count:
        if count > T.FEW_STATES and not is_large:
            is_large = True
            if _finds_aims(t, state):
                break
        cube = _successors(t, t.queue[done]) if done else t.cubes[state]
        done += 1
        bits, word = _cube_bits(t, cube), _word(cube.fixed)
        while word >= 0:
            new = bits & ~t.reached[word]
            if not t.reached[word]:
                t.words[words] = word
                words += 1
            t.reached[word] |= new
            while new:
                t.queue[count] = _first_state(word, new)
                count, new = count + 1, new & new - 1
            word = _next_word(cube, word)
    t.steps += done
    if done == count:
        _evaluate(t, count, words)
    for i in range(words):
        t.reached[t.words[i]] = 0
    return count if done == count else 0


def _successors(t: Tables, state: int) -> Cube:
    may_on = must_on = 0
    for unit in range(len(t.units)):
        value, gene = may_do(t.masks, t.current[unit], t.contexts[state, unit]), t.units[unit].gene
        may_on, must_on = may_on | (value != NO) << gene, must_on | (value == YES) << gene
    cube = t.cubes[state]
    cube.fixed, cube.free = must_on, may_on & ~must_on
    return cube


def _finds_aims(t: Tables, start: int) -> bool:
    """Whether greedy walks reach all the rare states that the property is about.

    A large graph settles little unless one of those is out of reach, so then it is not worth exploring.
    """
    for i in range(len(t.aims)):
        argument, aim = t.aims[i, 0], t.aims[i, 1]
        state, previous, steps, arrived = start, -1, 0, False
        while not arrived and state != previous and steps < _LONGEST_WALK:
            cube, previous = _successors(t, state), state
            state, steps = cube.fixed | cube.free & (previous if aim == STAY else aim), steps + 1
            arrived = state == previous if aim == STAY else _is_possible(t, argument, state)
        t.steps += steps
        if not arrived:
            return False
    return len(t.aims) > 0


def _evaluate(t: Tables, count: int, words: int) -> None:
    """Fill `possible` for each step that looks ahead and for its negation, and then `answers`."""
    for place in range(len(t.moving)):
        step, true, false = t.program[t.moving[place]], 2 * t.moving[place], 2 * t.moving[place] + 1
        if step.operator == AND:
            for i in range(words):
                word, every, some = t.words[i], _ALL, 0
                for argument in range(step.first, step.stop):
                    every &= t.possible[t.arguments[argument], word]
                    some |= t.possible[t.arguments[argument] ^ 1, word]
                t.possible[true, word], t.possible[false, word] = every, some
        elif step.operator in (STEADY, NEXT):
            for i in range(words):
                t.possible[true, t.words[i]] = t.possible[false, t.words[i]] = 0
            for i in range(count):
                state, is_next = t.queue[i], step.operator == NEXT
                value = _next(t, state, t.arguments[step.first]) if is_next else _steady(t, state)
                t.possible[true, _word(state)] |= _bit(state) * (value != NO)
                t.possible[false, _word(state)] |= _bit(state) * (value != YES)
        elif not (step.outermost and _shortcut(t, true, t.arguments[step.first + 1], count, words)):
            for negated in range(2):
                hold, goal = t.arguments[step.first] ^ negated, t.arguments[step.first + 1] ^ negated
                _fixpoint(t, true ^ negated, hold, goal, words)
    t.answers[0] = _steady(t, t.queue[0])
    for i in range(len(t.asked)):
        t.answers[i + 1] = _next(t, t.queue[0], t.asked[i])


def _shortcut(t: Tables, own: int, goal: int, count: int, words: int) -> bool:
    """For an `F goal` that matters only at the present state, the two common cases need no fixpoint.

    The goal may be out of reach. Or it is in reach and the run may also rest short of it: nothing is settled.
    """
    in_reach, i = 0, 0
    for place in range(words):
        in_reach |= t.possible[goal, t.words[place]] & t.reached[t.words[place]]
    while in_reach and i < count:
        if _steady(t, t.queue[i]) != NO and _is_possible(t, goal ^ 1, t.queue[i]):
            break
        i += 1
    for place in range(words):
        t.possible[own, t.words[place]], t.possible[own ^ 1, t.words[place]] = _ALL if in_reach else 0, _ALL
    return i < count


def _fixpoint(t: Tables, own: int, hold: int, goal: int, words: int) -> None:
    """The least Z = goal | (hold & EX Z). For a negated argument, the greatest Z = goal & (hold | EX Z)."""
    negated, changed = own & 1, True
    for i in range(words):
        t.possible[own, t.words[i]] = t.possible[goal, t.words[i]]
    while changed:
        changed = False
        for i in range(words - 1, -1, -1):
            word = t.words[i]
            inside, held = t.possible[own, word], t.possible[hold, word]
            candidates = t.reached[word] & (inside & ~held if negated else held & ~inside)
            while candidates:
                state = _first_state(word, candidates)
                candidates &= candidates - 1
                if _may_enter(t, state, own) != negated:
                    t.possible[own, word] ^= _bit(state)
                    changed = True


def _steady(t: Tables, state: int) -> int:
    cube = t.cubes[state]
    return NO if state & ~cube.free != cube.fixed else EITHER if cube.free else YES


def _next(t: Tables, state: int, argument: int) -> int:
    return YES * _may_enter(t, state, argument) | NO * _may_enter(t, state, argument ^ 1)


def _may_enter(t: Tables, state: int, argument: int) -> bool:
    cube = t.cubes[state]
    bits, word = _cube_bits(t, cube), _word(cube.fixed)
    while word >= 0 and not t.possible[argument, word] & bits:
        word = _next_word(cube, word)
    return word >= 0


def find_future(t: Tables, reachable: int) -> int:
    """The slot of `futures` for the graph just explored. Its result is UNKNOWN if it is new.

    The future is fixed by the state, the monitor's node, and each gene's part in the reachable states: its
    cells if those may still split, else only its values there. The result found for one such branch has cells
    for the first kind of gene alone, so it is the other's too.
    """
    genes, units, key = t.genes, len(t.units), t.key
    for i in range(len(key)):
        key[i] = 0
    key[0] = t.monitor << 20 | t.queue[0]
    may_split, place, shift = 0, 1 + (units + 1) // 2, 0
    # Graphs that are equal so far queue their states in the same order, so the states need not be named.
    for i in range(reachable):
        cube = t.cubes[t.queue[i]]
        if shift + genes > T.WORD_BITS:
            place, shift = place + 1, 0
        key[place] |= cube.fixed << shift
        may_split, shift = may_split | cube.free, shift + genes
    scope = 0  # the most that the result's can be
    for unit in range(units):
        scope |= (may_split >> t.units[unit].gene & 1) << unit % T.WORD_BITS
    for unit in range(units):  # two cells a word
        key[1 + unit // 2] |= (scope >> unit % T.WORD_BITS & 1) * (t.current[unit] + 1) << 31 * (unit % 2)
    digest = 0
    for i in range(len(key)):
        digest = mix(digest, key[i])
    slot = digest & len(t.futures) - 1
    for i in range(len(key)):
        if t.future_keys[slot, i] != key[i]:
            t.future_keys[slot, i], t.futures[slot].result = key[i], T.UNKNOWN
    return slot


def _word(state: int) -> int:
    return state >> 5


def _bit(state: int) -> int:
    return 1 << (state & 31)


def _first_state(word: int, bits: int) -> int:
    return word << 5 | lowest_bit(bits)


def _is_possible(t: Tables, argument: int, state: int) -> bool:
    return t.possible[argument, _word(state)] & _bit(state) != 0


def _cube_bits(t: Tables, cube: Cube) -> int:
    """The cube's states in any word that it meets."""
    return t.subcubes[cube.free & 31] << (cube.fixed & 31)


def _next_word(cube: Cube, word: int) -> int:
    """The next word that the cube meets, or -1: the free genes count up like a binary number."""
    free = _word(cube.free)
    choice = ((word & free) - free) & free
    return _word(cube.fixed) | choice if choice else -1
