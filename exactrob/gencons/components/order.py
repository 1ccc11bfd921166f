"""Kernel: which cell to split next. Only the time of a count depends on it.

A flow goes back from the goals, and each form divides it among its inputs by their influence. The constants gave the
fewest steps on published networks with some of their genes held unmutated.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.forms import next_choice, outlook_of
from exactrob.gencons.components.tables import END, NONE, Form, Tables, entry, form_of, goal_of
from exactrob.runtime.compiled import called
from exactrob.units.space import EITHER

_LAPS = 3
_OWN_FLOW = 0.01  # of every value, where a goal's is 1
_LOSS_IF_OPEN, _LOSS_IF_DECIDED = 0.8, 0.5  # powers of the number of inputs
_IF_SPLIT_BEFORE, _IF_IN_LOOP = 1.5, 0.3


def choose(t: Tables, component: int) -> int:
    """The entry to split: of those with no unknown input, the one that gets most flow.

    It has a goal only if one side must miss that. It is NONE if the component is only known values that are watched.
    """
    ready, differences = _read(t, component), 0
    for i in range(ready):
        word = t.picked[i].entry
        if goal_of(word) >= T.WANTED:
            return word
        t.forms[form_of(word)].score = 0.0
        differences |= form_of(word) ^ form_of(t.picked[0].entry)
    if differences == 0:
        return entry(form_of(t.picked[0].entry), 0) if ready else NONE
    _flow_back(t)
    best, score = NONE, -1.0
    for i in range(ready):
        time, form = t.picked[i].time, t.forms[form_of(t.picked[i].entry)]
        flow = t.flows[time, form.node] * (_IF_IN_LOOP if time >= t.loop else 1.0)
        form.score += flow * (_IF_SPLIT_BEFORE if t.cells[form.cell].share < 1 - 1e-9 else 1.0)
        if form.score > score:
            best, score = form_of(t.picked[i].entry), form.score
    return entry(best, 0)


def _read(t: Tables, component: int) -> int:
    """Lists the component's values as a simulation would. Picks those that can be split, and counts them."""
    time, count, ready = 1, 0, 0
    t.rows[1].first = 0
    for place in range(component + T.ENTRIES, component + t.stack[component + T.SIZE]):
        word = t.stack[place]
        if word == END:
            time += 1
            t.rows[time].first = count
        else:
            value, picked, form = t.values[count], t.picked[ready], t.forms[form_of(word)]
            value.entry, value.time, picked.entry, picked.time = word, time, word, time
            t.flows[time, form.node] = goal_of(word) != 0
            count, ready = count + 1, ready + ((form.first == form.stop) & (form.slot != NONE))
    t.time, t.loop = time, 1 + t.stack[component + T.PREFIX]
    return ready


def _flow_back(t: Tables) -> None:
    """Some laps round the loop, and from the last of them through the prefix."""
    loop, stop = t.loop, t.time
    for laps_left in range(_LAPS - 1, -1, -1):
        for i in range(t.rows[stop].first - 1, t.rows[loop if laps_left else 1].first - 1, -1):
            time, form = t.values[i].time, t.forms[form_of(t.values[i].entry)]
            if not form.is_weighed:
                _weigh_inputs(t, form)
            through = t.flows[time, form.node] + _OWN_FLOW
            for place in range(form.first, form.stop):
                source = t.inputs[place]
                step, flow = time + source.when, through * source.share
                if step < loop <= time:
                    t.flows[step, source.node] += 0.0 if laps_left else flow
                    step = stop - 1
                t.flows[step if step < stop else loop, source.node] += flow


@called
def _weigh_inputs(t: Tables, form: Form) -> None:
    """A form passes on less the more inputs it lacks, as it is then further from being known."""
    is_tabulated = form.cell != NONE and t.cells[form.cell].outlooks != NONE
    unknown, total = 0, 0.0
    for place in range(form.first, form.stop if is_tabulated else form.first):
        unknown |= 1 << t.inputs[place].place
    for place in range(form.first, form.stop):
        source = t.inputs[place]
        source.share = _influence(t, form, unknown, 1 << source.place) + 0.01 if is_tabulated else 1.0
        total += source.share
    passed_on = max(1, form.stop - form.first) ** -(_LOSS_IF_DECIDED if form.slot == NONE else _LOSS_IF_OPEN)
    for place in range(form.first, form.stop):
        t.inputs[place].share *= passed_on / total
    form.is_weighed = True


def _influence(t: Tables, form: Form, unknown: int, bit: int) -> float:
    """The share of contexts in which this bit may change the value. One that is open on just one side counts half."""
    halves = contexts = choice = 0
    while contexts == 0 or choice:
        off, on = outlook_of(t, form, choice), outlook_of(t, form, choice | bit)
        halves += (off == EITHER) + (on == EITHER) + 2 * (off ^ on == EITHER)
        contexts, choice = contexts + 1, next_choice(choice, unknown ^ bit)
    return halves / (2 * contexts)
