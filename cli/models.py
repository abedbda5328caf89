"""epiproof models"""

from typing import Annotated

import typer


def models(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The model to print.")] = None,
) -> None:
    """List the built-in models, or print one.

    To start your own from one: epiproof models seir > mine.toml
    """
    import tomllib

    from ..symbolic import InputError, builtin_models
    from ..symbolic.errors import suggest

    texts = builtin_models()
    if name is None:
        for key, text in texts.items():
            print(f"{key:{max(map(len, texts))}}  {tomllib.loads(text)['description']}")
    elif name.lower() in texts:
        print(texts[name.lower()], end="")
    else:
        raise InputError(
            f"'{name}' is not a built-in model.", suggest(name, texts, "Run 'epiproof models' for the list.")
        )
