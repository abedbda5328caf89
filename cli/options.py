"""Arguments and options that several commands share."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..symbolic import Model


class Format(StrEnum):
    text = "text"
    json = "json"
    latex = "latex"


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value <= 1e6:
        raise typer.BadParameter("give a number of seconds above 0 and at most 1000000.")
    return value


ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .toml file, an SBML file, or a name from 'epiproof models'.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a value; 1/3 stays exact. Repeatable.")
]
InfectedOption = Annotated[str | None, typer.Option("--infected", metavar="A,B", help="The infected classes.")]
DiseaseFreeOption = Annotated[
    list[str] | None,
    typer.Option("--disease-free", metavar="NAME=EXPR", help="A class's size without disease. Repeatable."),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
TimeoutOption = Annotated[
    float | None, typer.Option("--timeout", metavar="SECONDS", callback=_seconds, help="Give up after this long.")
]


def assignments(option: str, items: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeatable option."""
    from ..symbolic.errors import InputError

    pairs = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not (name.strip() and equals and value.strip()):
            raise InputError(f"'{item}' is not of the form NAME=VALUE.", f"Write {option} NAME=VALUE.", option)
        pairs[name.strip()] = value.strip()
    return pairs


def load(source: str, values: list[str] | None, infected: str | None, disease_free: list[str] | None) -> "Model":
    """The model that the command line describes."""
    from ..symbolic import load_model

    return load_model(
        source,
        values=assignments("--set", values),
        infected=None if infected is None else infected.replace(",", " ").split(),
        disease_free=assignments("--disease-free", disease_free),
    )
