"""The options that `analyse` and `report` share."""

from typing import Annotated

import typer

CriticalOption = Annotated[
    list[str] | None, typer.Option("--critical", metavar="NAME", help="Solve R0 = 1 for this parameter. Repeatable.")
]
TypeOption = Annotated[
    list[str] | None, typer.Option("--type", metavar="A,B", help="The type reproduction number of these classes.")
]
TargetOption = Annotated[
    list[str] | None,
    typer.Option("--target", metavar="A:B,...", help="The target reproduction number for infections from A into B."),
]
SeriesOption = Annotated[
    list[str] | None,
    typer.Option("--series", metavar="NAME[=POINT]", help="Expand R0 in this parameter, by default at 0."),
]
OrderOption = Annotated[int, typer.Option("--order", metavar="N", min=0, max=50, help="The order of the series.")]
ContourOption = Annotated[
    str | None, typer.Option("--contour", metavar="X[=LOW:HIGH],Y[=LOW:HIGH]", help="The axes of the contour plot.")
]
