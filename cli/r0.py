"""epiproof r0"""

from .options import (
    DiseaseFreeOption,
    Format,
    FormatOption,
    InfectedOption,
    ModelArgument,
    SetOption,
    TimeoutOption,
    load,
)
from .terminal import print_json, time_limit, warn


def r0(
    model: ModelArgument,
    values: SetOption = None,
    infected: InfectedOption = None,
    disease_free: DiseaseFreeOption = None,
    output: FormatOption = Format.text,
    timeout: TimeoutOption = 120,
) -> None:
    """Derive the equilibrium, F, V and R0.

    The formula is checked against numerical eigenvalues before it is printed.
    """
    with time_limit(timeout, "the derivation"):
        from ..numeric import check_r0
        from ..symbolic import derive, summary

        derivation = derive(load(model, values, infected, disease_free))
        check = check_r0(derivation)
    for warning in (*derivation.warnings, *check.warnings):
        warn(warning)
    if output is Format.json:
        print_json(derivation.to_json() | {"check": {"points": check.points, "worst_error": check.worst_error}})
    elif output is Format.latex:
        print(f"\\[\n{summary.as_latex(derivation)}\n\\]")
    else:
        print(summary.as_text(derivation))
        print(f"Checked against eigenvalues at {check.points} points; worst relative error {check.worst_error:.0e}.")
