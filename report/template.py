"""The page templates."""

from importlib.resources import files


def fill(name: str, **parts: str) -> str:
    """The template `name` with its parts, which are already escaped, put in."""
    from jinja2 import Environment, StrictUndefined

    # Jinja's usual braces mean something in both LaTeX and CSS.
    environment = Environment(
        "<%", "%>", "<<", ">>", "<#", "#>", trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined
    )
    source = (files(__package__) / "templates" / name).read_text(encoding="utf-8")
    return environment.from_string(source).render(parts)
