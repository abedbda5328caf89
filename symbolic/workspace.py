"""What the stages of one derivation share."""

from collections.abc import Callable

from sympy import Expr

from .conditions import Comparison
from .domain import Domain
from .errors import InputError, located
from .evaluation import Point
from .model import Model
from .parts import Parts
from .signs import Signs
from .split import Split
from .syntax import checked
from .trees import substitution, unfold


class Workspace:
    """The model with its fixed parameters replaced, its named parts, and the conditions found so far."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.split = Split(model)
        self.warnings = [*model.warnings, *self.split.warnings]
        self.notes: list[str] = []
        self.values = {symbol: value for symbol, value in model.values.items() if symbol not in model.fixed}

        replacements = dict(model.fixed)
        self.fix: Callable[[Expr], Expr] = substitution(replacements)
        constants: dict[Expr, Expr] = {}
        for name, body in model.constants.items():
            with located(model.places.of("definitions", name)):
                body = checked(self.fix(body))
            (constants if body.args else replacements)[name] = body
        self.parts = Parts(constants, [*model.states, *model.parameters, *model.definitions])
        ranges = {s: parameter.range for s, parameter in model.parameters.items() if s not in model.fixed}
        self.signs = Signs(Domain(ranges, self._assumptions(), fixed=model.fixed), self.parts.definitions, self.values)

    def _assumptions(self) -> tuple[Comparison, ...]:
        model = self.model
        ranges_of_fixed = [end for symbol in model.fixed for end in model.parameters[symbol].range.comparisons(symbol)]
        kept = []
        for stated in (*model.assumptions, *ranges_of_fixed):
            condition = stated.map(self.fix)
            difference = unfold(condition.difference, self.parts.definitions)
            if not difference.is_number:
                kept.append(condition)
            elif not Point({}).holds(Comparison(difference, condition.operator)):
                cause = f"the assumptions contradict each other: {stated} cannot hold."
                raise InputError(cause, "Remove or correct one of them.", model.places.of("assume"))
        return tuple(dict.fromkeys(kept))
