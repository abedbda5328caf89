"""Models, their equilibria and R0, as exact formulas."""

from .derivation import Derivation, derive
from .domain import Domain
from .errors import CheckFailed, EpiproofError, InputError, OutOfTime
from .formula import Formula
from .loading import builtin_models, load_model
from .model import Model

__all__ = [
    "CheckFailed",
    "Derivation",
    "Domain",
    "EpiproofError",
    "Formula",
    "InputError",
    "Model",
    "OutOfTime",
    "builtin_models",
    "derive",
    "load_model",
]
