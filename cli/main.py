"""The entry point. Commands import their machinery when they run, so that --help is quick."""

import io
import os
import sys
from importlib import import_module

import typer

from .terminal import UNDECIDED, exit_status

# Each is a function in the module of the same name.
COMMANDS = (
    "paper",
    "r0",
    "prove",
    "check",
    "analyse",
    "report",
    "simulate",
    "sirq",
    "screening",
    "outbreaks",
    "models",
)

app = typer.Typer(
    help="Derive R0 from an epidemic model's equations, prove or refute claims about it, and typeset the result.",
    epilog="Exit status: 0 done or proved, 1 refuted or a failed check, 2 bad input, 3 undecided or out of time.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in COMMANDS:
    command = getattr(import_module(f".{name}", __package__), name)
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name)
    else:
        # A claim may begin with a minus sign.
        app.command(name, context_settings={"ignore_unknown_options": name == "prove"})(command)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="epiproof")
    except Exception as error:
        from ..symbolic.errors import EpiproofError

        if isinstance(error, EpiproofError):
            print(f"error: {error}", file=sys.stderr)
            sys.exit(exit_status(error))
        if os.environ.get("EPIPROOF_TRACEBACK"):
            raise
        # Python's own status for a crash is 1, which here would mean "refuted".
        advice = "Please report it with your input. Set EPIPROOF_TRACEBACK=1 to see where it arose."
        print(
            f"error: epiproof could not finish ({type(error).__name__}: {str(error)[:300]}).\n{advice}", file=sys.stderr
        )
        sys.exit(UNDECIDED)
