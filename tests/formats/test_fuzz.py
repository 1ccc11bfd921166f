"""A damaged file gives a model that can be written and read again, or else one short message."""

import random
import re

import pytest
from test_import import SIGNED
from test_import_rules import IS_OFF, sbml
from test_model_file import CLEAN
from test_never_guess import TWO_EDGES, TWO_RULES

from exactrob import InputError, loads
from exactrob.formats.importers.network_file import import_network
from exactrob.formats.model_writer import dumps

PIECES = [
    *"[]{}:,;\"'!&*|>-?#~()\\\t\n $=<“‘→κ0²٣/.",
    "",
    "<<: ",
    "&a ",
    "*a",
    "null",
    "\\ud800",
    "1,000",
    "0/0",
]
RULES = ["targets, factors\na, !b & a\nb, 1\n", "a -> b\nb -? b\n$b: a | b\n", sbml(IS_OFF)]
RULES += TWO_RULES + TWO_EDGES
OTHERS = [text for text in SIGNED.values() if isinstance(text, str)] + RULES + [",a,b\na,0,1\nb,-1,0\n"]


def damaged(text, draw):
    parts = re.findall(r"\w+|\W", text)
    for _ in range(draw.randint(1, 3)):
        place = draw.randrange(len(parts))
        parts[place : place + draw.randint(0, 1)] = [draw.choice(draw.choice([PIECES, parts]))]
    return "".join(parts)


def outcomes(read, samples, count):
    draw = random.Random(0)
    models, messages = [], []
    for _ in range(count):
        try:
            models.append(read(damaged(draw.choice(samples), draw)))
        except InputError as error:
            messages.append(error.cause)
    assert all(loads(dumps(model)) == model for model in models)
    assert all(message.isprintable() and len(message) < 700 for message in messages)
    return len(models), len(messages)


@pytest.mark.filterwarnings("ignore::exactrob.formats.text.InputWarning")
def test_damaged_model_files():
    assert min(outcomes(loads, [CLEAN], 1500)) > 50


@pytest.mark.filterwarnings("ignore::exactrob.formats.text.InputWarning")
def test_damaged_imports(tmp_path):
    def read(text):
        (tmp_path / "net").write_text(text, "utf-8")
        return import_network(tmp_path / "net", targets="rows" if text[0] == "," else None).model

    assert min(outcomes(read, OTHERS, 1500)) > 50
