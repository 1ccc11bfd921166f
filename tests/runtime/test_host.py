"""The library as a guest in another program: its signal handlers and its threads."""

import json
import sys

import corpus
import processes
import pytest

import exactrob
from exactrob.units import polyhedra

# The kernel's view too, as native code sets handlers that Python does not know of.
# gmpy2 always takes SIGFPE, to put a fatal error of GMP in words.
HANDLERS = """
import re, signal
def handlers():
    masks = re.findall(r"Sig(?:Blk|Ign|Cgt):\\s+(\\w+)", open("/proc/self/status").read())
    numbers = signal.valid_signals() - {signal.SIGFPE}
    return [(signal.getsignal(n), [int(mask, 16) >> n - 1 & 1 for mask in masks]) for n in numbers]
"""


@processes.needs_pplpy
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    "call", ["work()", "ThreadPoolExecutor().submit(work).result()"], ids=["main", "thread"]
)
def test_any_thread_may_call_and_the_signal_handlers_stay(call):
    script = f"""{HANDLERS}
import json, os
from concurrent.futures import ThreadPoolExecutor
heard = []
signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGALRM, lambda *_: heard.append("alarm"))
before = handlers()
import exactrob
def work():
    model = exactrob.example("mi")
    found = [exactrob.cells(model, vertices=True), *(exactrob.exact(model, engine=e) for e in ("symbolic", "smt"))]
    return [str(result.exact) for result in found]
answers = {call}
os.kill(os.getpid(), signal.SIGALRM)
print(json.dumps([answers, handlers() == before, heard]))
"""
    assert json.loads(processes.python(script)) == [[corpus.EXPECTED["mi"]["exact"]] * 3, True, ["alarm"]]


@processes.needs_pplpy
def test_a_host_that_wants_cysignals_still_gets_it():
    script = """
import signal
from exactrob.units.polyhedra import library
ppl = library()
import cysignals.signals
from cysignals.alarm import AlarmInterrupt, alarm
print(signal.getsignal(signal.SIGINT) is cysignals.signals.python_check_interrupt, ppl.C_Polyhedron(2).is_universe())
try:
    alarm(0.01)
    while True: pass
except AlarmInterrupt:
    print("alarm")
"""
    assert processes.python(script).split() == ["True", "True", "alarm"]


@pytest.mark.parametrize(("platform", "remedy"), [("darwin", "conda-forge"), ("win32", "WSL")])
def test_without_pplpy_the_message_fits_the_platform(monkeypatch, platform, remedy):
    monkeypatch.setitem(sys.modules, "ppl", None)
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(exactrob.ExactrobError, match=f"needs the library pplpy.*{remedy}"):
        polyhedra.library()


def test_work_that_was_left_behind_ends_before_python_does():
    script = """
import time
from exactrob import Budget, BudgetError
from exactrob.runtime.background import patiently
def work(budget):
    try:
        while True:
            budget.check()
    finally:
        time.sleep(0.3)
        print("ended", flush=True)
try:
    patiently(work, Budget(timeout=0.1))
except BudgetError:
    pass
"""
    assert processes.python(script) == "ended\n"
