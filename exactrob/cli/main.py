"""The entry point: finds the command, and turns errors into messages and exit statuses."""

from __future__ import annotations

import gc
import importlib
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

import click

from exactrob.base.errors import ExactrobError, suggest
from exactrob.base.version import __version__
from exactrob.cli import commands
from exactrob.cli.session import Session
from exactrob.cli.streams import guard_streams

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

# Each module there has a click command named `command`.
_COMMANDS = {module.name.rstrip("_"): module.name for module in pkgutil.iter_modules(commands.__path__)}
_DEFAULT = "robustness"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(
            f"exactrob.cli.commands.{_COMMANDS[cmd_name]}"
        ).command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*_COMMANDS, "--help", "-h", "--version"):
            _refuse_misspelt_command(args, ctx)
            args = [_DEFAULT, *args]
        return super().parse_args(ctx, args)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        from click.shell_completion import CompletionItem

        return super().shell_complete(ctx, incomplete) or [CompletionItem(incomplete, type="file")]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        default = self.get_command(ctx, _DEFAULT)
        options = [
            p
            for p in (*(default.params if default else ()), *self.get_params(ctx))
            if isinstance(p, click.Option)
        ]
        with formatter.section("Options of `exactrob MODEL`"):
            formatter.write_dl([record for option in options if (record := option.get_help_record(ctx))])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:  # before click makes an Abort of it
            ctx.exit(ctx.obj.fail(interrupt))


def _refuse_misspelt_command(args: list[str], ctx: click.Context) -> None:
    if len(args) > 1 and args[0].isalpha() and not args[1].startswith("-") and not os.path.lexists(args[0]):
        raise click.UsageError(f"unknown command '{args[0]}'{suggest(args[0], _COMMANDS)}", ctx)


@click.group(
    cls=_Commands,
    subcommand_metavar="[COMMAND] MODEL [OPTIONS]",
    options_metavar="",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="exactrob")
def cli() -> None:
    """How likely is a gene regulatory network to keep a behaviour when its binding sites mutate?

    \b
    Try:  exactrob mi.yaml --exact
    """


def execute(arguments: Sequence[str], session: Session) -> int:
    """Run one command line, and give its exit status."""
    try:
        status = cli.main(arguments, "exactrob", standalone_mode=False, obj=session)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (ExactrobError, MemoryError, KeyboardInterrupt) as error:
        return session.fail(error)
    except click.Abort:
        return session.fail(KeyboardInterrupt())
    finally:
        session.close()
    return status if isinstance(status, int) else 0


def main() -> NoReturn:
    # Nothing here gains from threaded linear algebra, and its idle threads would compete with the search.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    logging.disable()  # Dask logs a traceback for each failure that we put in words
    guard_streams()
    session = Session()
    try:
        session.watch()
        session.leave(execute(sys.argv[1:], session))
    except KeyboardInterrupt as interrupt:  # while an earlier failure was told, or at the very end
        session.leave(session.fail(interrupt))
