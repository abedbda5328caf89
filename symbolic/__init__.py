"""Models, their equilibria and R0, as exact formulas."""

from .decomposition import routes
from .derivation import Derivation, derive
from .domain import Domain
from .errors import CheckFailed, EpiproofError, InputError, OutOfTime
from .formula import Formula
from .loading import builtin_models, load_model
from .model import Model
from .targets import herd_immunity_threshold, target_reproduction_number, type_reproduction_number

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
    "herd_immunity_threshold",
    "load_model",
    "routes",
    "target_reproduction_number",
    "type_reproduction_number",
]
