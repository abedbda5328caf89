"""epiproof check"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .options import TimeoutOption
from .terminal import BAD_INPUT, REFUTED, UNDECIDED, exit_status


def check(
    certificates: Annotated[list[Path], typer.Argument(metavar="CERTIFICATE...", help="Files, or folders of them.")],
    timeout: TimeoutOption = 120,
) -> None:
    """Verify certificates, without the prover.

    The status is 0 if the evidence in each establishes its verdict, be that proved or refuted, and 1 if one fails.
    """
    from .. import proofs
    from ..symbolic import EpiproofError

    statuses = set()
    for given in certificates:
        for path in (sorted(given.glob("*.json")) if given.is_dir() else []) or [given]:
            try:
                content = proofs.check(path, timeout=timeout or 120)
            except EpiproofError as error:
                print(f"error: {error}", file=sys.stderr)
                statuses.add(exit_status(error))
            else:
                conditions = [*content["assume"], *content.get("provisos", ())]
                scope = f", assuming {', '.join(conditions)}" if conditions else ""
                model = "the enclosed model" if content["model"] else "its own expressions, with no model"
                print(f"{path}: valid for {model}; {content['verdict']}: {content['claim']}{scope}")
    raise typer.Exit(next((status for status in (REFUTED, BAD_INPUT, UNDECIDED) if status in statuses), 0))
