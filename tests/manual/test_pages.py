"""The manual's examples do what it shows.

A page is worked through in an empty folder, block by block:

- a block whose introduction ends with `NAME.ext`: is saved under that name;
- in a `console` block each `$ exactrob ...` is run, and prints the lines below it. Notices come first, and
  may be left out. A line of `...` stands for any lines, and a time for any time;
- a `python` block is run;
- in an `sh` block each `exactrob ...` must have a command and flags that exist.
"""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest

from exactrob.cli.main import cli as commands

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:`([\w.-]+\.\w+)`:\s*)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def pattern(shown):
    lines = (r"(.*\n)*" if line.strip() == "..." else re.escape(line) + "\n" for line in shown.splitlines())
    return re.sub(r"[0-9]+\\\.[0-9]+\\ s\n", lambda _: r"[0-9.]+ s\n", "".join(lines))


def words(command):
    return shlex.split(command.replace("\\\n", " "), comments=True)


def replay(session, cli):
    steps = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE)
    assert session.startswith("$ ")
    for command, shown in steps:
        program, *arguments = words(command)
        assert program == "exactrob", command
        done = cli(*arguments)
        notices = "".join(line for line in done.err.splitlines(True) if "compiling" not in line)
        expected = re.compile(pattern(shown.rstrip("\n")))
        is_shown = expected.fullmatch(notices + done.out) or (done.out and expected.fullmatch(done.out))
        assert is_shown, f"$ {command}\n{notices}{done.out}"
        assert done.status == 0 or not done.out, command


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("console", "python") for _, kind, _ in blocks(page))],
    ids=lambda page: page.name,
)
def test_a_page_prints_what_it_shows(page, cli):
    scope = {}
    if page.name == "README.md":  # its reader stands in a clone
        shutil.copytree(ROOT / "docs", "docs")
    for name, kind, text in blocks(page):
        if kind == "console":
            replay(text, cli)
        elif kind == "python" and "SLURMCluster" not in text:
            exec(text, scope)
        elif name and kind != "sh":
            Path(name).write_text(text, encoding="utf-8")


def test_a_wrong_output_is_noticed(cli):
    shown = "$ exactrob mi.yaml --exact\n...\nrobustness  0.324115710558 (exact)\n...\n"
    replay(shown, cli)
    with pytest.raises(AssertionError):
        replay(shown.replace("558", "559"), cli)


@every_page
def test_commands_and_flags_exist(page):
    script = "".join(text for _, kind, text in blocks(page) if kind == "sh").replace("\\\n", " ")
    inline = re.findall(r"`exactrob ([^`]*)`", page.read_text(encoding="utf-8"))
    context = click.Context(commands)
    for line in re.findall(r"\bexactrob ([^|;&\n]*)", script) + inline:
        first = line.split()[0]
        assert not re.fullmatch("[a-z]+", first) or first in commands.list_commands(context), line
        command = commands.get_command(context, first) or commands.get_command(context, "robustness")
        known = {
            flag for one in (*command.params, *commands.params) for flag in one.opts + one.secondary_opts
        }
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", line.split(" #")[0])) <= known | {"--help"}, line


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []
