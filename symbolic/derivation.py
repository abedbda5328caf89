"""R0 by the next-generation matrix, after van den Driessche and Watmough (2002)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy
from sympy import Expr, Symbol

from .conditions import Comparison
from .equilibrium import find_equilibrium
from .errors import InputError, located
from .evaluation import Point, Undefined, to_float
from .formula import Formula
from .linearisation import Linearisation
from .model import Model
from .parts import fold
from .printing import to_text
from .radius import Radius, RadiusFinder
from .reduced import ReducedMatrix
from .reduction import Block, reduce_to_blocks
from .transitions import NotAnMMatrix, SparseMatrix, Transitions
from .trees import leaves_of, needed, size, unfold
from .workspace import Workspace


def derive(model: Model) -> "Derivation":
    """The disease-free equilibrium, F, V and R0 of a model.

    >>> from epiproof.symbolic import load_model
    >>> derive(load_model("seir")).r0
    beta*sigma/((gamma + mu)*(mu + sigma))
    """
    _check_fixed_values(model)
    with located(model.places.origin):
        return Derivation(model)


def _check_fixed_values(model: Model) -> None:
    """Refuse a value set against an equality, and say what goes wrong without that equality."""
    for assumption in model.assumptions:
        mentioned = leaves_of(model.constants, assumption.difference)
        if assumption.operator != "==" or not mentioned & model.changed & model.fixed.keys():
            continue
        if mentioned <= model.values.keys() and Point(model.values, model.constants).holds(assumption) is False:
            changed = ", ".join(f"{s} = {float(model.values[s]):g}" for s in sorted(mentioned & model.changed, key=str))
            cause = f"the analysis assumes {assumption}, but {changed}."
            remedy = "Remove that assumption from the model to analyse this case."
            try:
                Derivation(model.replace(assume=[other for other in model.assumptions if other != assumption]))
            except InputError as error:
                cause += f" Without that assumption {error.cause}"
                remedy = "Leave this value as it is for the analysis; 'epiproof simulate' accepts it."
            raise InputError(cause, remedy, model.places.of("assume"))


@dataclass(frozen=True)
class Spectrum:
    """The blocks of a next-generation matrix, the radius of each, and the largest."""

    blocks: list[Block]
    radii: list[Radius | None]
    largest: Expr | None


def spectrum_of(F: SparseMatrix, transitions: Transitions) -> Spectrum:
    finder = RadiusFinder(transitions.signs, transitions.parts)
    blocks = reduce_to_blocks(F, transitions, transitions.signs)
    radii = [finder.find(block.matrix) for block in blocks]
    known = [radius.expression for radius in radii if radius]
    if len(known) > 1:
        known = [finder.parts.name(f"R_{index}", radius) for index, radius in enumerate(known, 1)]
    return Spectrum(blocks, radii, finder.largest(known or [sympy.S.Zero]) if all(radii) else None)


class Derivation:
    """Every step from the equations to R0. Its expressions may use the names in `definitions`.

    `r0` is a Formula, or None where there is no closed form; `reduced` is the smallest matrix found with R0 as its
    spectral radius.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.infected = model.infected
        self._workspace = workspace = Workspace(model)
        self._equilibrium = find_equilibrium(workspace)
        self.disease_free: dict[Symbol, Expr] = self._equilibrium.values
        self.new_infections: dict[Symbol, Expr] = workspace.split.new_infections
        self._F, self._V = self._linearise()
        shared_parts = set(workspace.parts.definitions)
        self._transitions = self._factor_transitions()
        self._spectrum = spectrum_of(self._F, self._transitions)
        self.domain = workspace.signs.domain
        self.conditions: tuple[Comparison, ...] = self.domain.conditions
        self._shared_parts = shared_parts | self.domain.definitions.keys()
        self.named_parts = {name: body for name, body in workspace.parts.definitions.items() if name in shared_parts}
        self.r0: Formula | None = None if self._spectrum.largest is None else self._folded(self._spectrum.largest)
        if self.r0:
            # Whatever follows speaks of R0's parts as R0 does.
            workspace.parts.definitions.update(self.r0.definitions)
            self._shared_parts |= self.r0.definitions.keys()
        self.warnings: tuple[str, ...] = (*workspace.warnings, *self._further_warnings())
        self.notes: tuple[str, ...] = (*workspace.notes, *self._further_notes())

    def _linearise(self) -> tuple[SparseMatrix, SparseMatrix]:
        model, split, signs = self.model, self._workspace.split, self._workspace.signs
        linearisation = Linearisation(self._workspace, self.disease_free)
        if all(rate == 0 for rate in self.new_infections.values()):
            remedy = "Check the list of infected classes, or state the terms under [new_infections]."
            raise InputError("no inflow to an infected class is a new infection.", remedy, model.places.of("infected"))
        F: SparseMatrix = {}
        V: SparseMatrix = {}
        for i in self.infected:
            with located(model.places.of("equations", i)):
                F[i] = linearisation.row(self.new_infections[i])
                linearisation.check_none_without_disease(self.new_infections[i])
                V[i] = linearisation.row(-split.transitions[i])
                remedy = "Check the signs in this equation, or state the split under [new_infections]."
                for j, entry in F[i].items():
                    if not signs.require(entry, False, "for F to be non-negative"):
                        raise InputError(f"F must be non-negative, but F[{i}, {j}] = {to_text(entry)}.", remedy)
                for j, entry in V[i].items():
                    if j != i and not signs.require(-entry, False, "for V to be an M-matrix"):
                        cause = f"V must be an M-matrix, but V[{i}, {j}] = {to_text(entry)} is positive."
                        raise InputError(cause, remedy)
        return F, V

    def _factor_transitions(self) -> Transitions:
        reason = "for V to be a nonsingular M-matrix: without new infections, {} must empty"
        try:
            return Transitions(self._V, self._workspace.signs, self._workspace.parts, reason)
        except NotAnMMatrix as fault:
            names = ", ".join(map(str, fault.classes))
            if fault.is_singular:
                noun = "classes" if len(fault.classes) > 1 else "class"
                cause = f"there is no way out of the infected {noun} {names}, so V is singular."
                remedy = "Add recovery or death, or leave out of infected any class that only collects cases."
            else:
                cause = f"V is not an M-matrix: {names} would grow without new infections."
                remedy = "Check the signs, or count the growth under [new_infections]."
            raise InputError(cause, remedy, self.model.places.of("equations", fault.classes[0])) from None

    def _unfolded(self, expression: Expr) -> Formula:
        return Formula(
            expression, self.definitions_of(expression), self.domain, self._workspace.values, self.model.latex_names
        )

    def _folded(self, expression: Expr, may_unfold: bool = True) -> Formula:
        workspace = self._workspace
        folded = fold(expression, workspace.parts.definitions, self._shared_parts, workspace.signs.flip, may_unfold)
        return Formula(*folded, self.domain, workspace.values, self.model.latex_names)

    @property
    def _parameters(self) -> set[Symbol]:
        return set((self.r0 or self.reduced).parameters)

    def _further_warnings(self) -> list[str]:
        found = []
        for state, symbol in self._equilibrium.free.items():
            if symbol in self._parameters:
                found.append(
                    f"the equations leave {state} free without disease, so R0 keeps the symbol {symbol}. Fix it with "
                    f"--disease-free {state}=EXPR, or with totals or [disease_free] in the model file."
                )
        if self.r0 and self.r0.expression == 0:
            found.append("R0 is 0: at this equilibrium no infection leads to another. Check the equilibrium.")
        if Symbol("R0") in self._parameters:
            found.append("the model has its own parameter named R0; on the right of a formula, R0 is that parameter.")
        return found

    def _further_notes(self) -> list[str]:
        found = []
        for period in sorted({radius.period for radius in self._spectrum.radii if radius} - {1}):
            power = "square" if period == 2 else "cube" if period == 3 else f"power {period}"
            found.append(
                f"Infection goes round a cycle of {period} steps, as between vector and host, and R0 counts one step. "
                f"Many papers report its {power}, which has the same threshold."
            )
        return found

    def _matrix(self, rows: SparseMatrix) -> sympy.ImmutableSparseMatrix:
        index = {state: position for position, state in enumerate(self.infected)}
        entries = {(index[i], index[j]): entry for i, row in rows.items() for j, entry in row.items()}
        return sympy.ImmutableSparseMatrix(len(index), len(index), entries)

    @cached_property
    def F(self) -> sympy.ImmutableSparseMatrix:
        return self._matrix(self._F)

    @cached_property
    def V(self) -> sympy.ImmutableSparseMatrix:
        return self._matrix(self._V)

    @cached_property
    def _inverse_columns(self) -> SparseMatrix:
        solve = self._transitions.solve
        return {j: solve({j: sympy.S.One}, self.infected, "T", f"_{j.name}") for j in self.infected}

    def _written_out(self, entry: Expr) -> Expr:
        """Without the solver's own names, if it is short enough."""
        solver_parts = {
            name: body for name, body in self._workspace.parts.definitions.items() if name not in self._shared_parts
        }
        return self._workspace.signs.tidy(unfold(entry, solver_parts)) if size(entry, solver_parts) <= 150 else entry

    @cached_property
    def V_inverse(self) -> sympy.ImmutableSparseMatrix:
        columns = self._inverse_columns
        return self._matrix(
            {j: {i: self._written_out(x) for i, x in column.items()} for j, column in columns.items()}
        ).T

    @cached_property
    def G(self) -> sympy.ImmutableSparseMatrix:
        """The next-generation matrix, F times the inverse of V."""
        return self._matrix(
            {
                i: {j: self._written_out(self._generation(i, j)) for j in self.infected}
                for i in self.infected
                if self._F[i]
            }
        )

    def _generation(self, row: Symbol, column: Symbol) -> Expr:
        times = self._inverse_columns[column]
        return sympy.Add(*(entry * times[k] for k, entry in self._F[row].items() if k in times))

    @cached_property
    def reduced(self) -> ReducedMatrix:
        spectrum, finder = self._spectrum, RadiusFinder(self._workspace.signs, self._workspace.parts)
        matrix = sympy.diag(*(sympy.Matrix(finder.named(block.matrix)) for block in spectrum.blocks))
        entries = tuple(tuple(classes) for block in spectrum.blocks for classes in block.entries)
        return ReducedMatrix(
            matrix.as_immutable(),
            entries,
            needed(self._workspace.parts.definitions, matrix),
            self._workspace.parts.fresh("z"),
        )

    def definitions_of(self, *expressions: Expr) -> dict[Symbol, Expr]:
        """The named parts that entries of the equilibrium, F, V, V_inverse, G or the conditions use."""
        return needed(self._workspace.parts.definitions, expressions)

    @cached_property
    def value(self) -> float | None:
        """R0 at the model's values, or None if one is missing. Values that break a condition are an error."""
        values, places = self._workspace.values, self.model.places
        with located(places.of("assume")):
            replace(self.domain, conditions=tuple(c for c in self.conditions if not self.domain.reasons[c])).check(
                values
            )
        with located(places.origin):
            self.domain.check(values)
            if not self._parameters <= values.keys():
                return None
            try:
                value = (
                    to_float(Point(values, self.r0.definitions)(self.r0.expression))
                    if self.r0
                    else self.reduced.radius(values)
                )
            except (Undefined, ValueError):
                value = math.nan
            if not math.isfinite(value):
                remedy = "Look for a denominator that is 0, a root or log of a negative number, or an enormous power."
                raise InputError("R0 has no finite value at the model's values.", remedy)
            return value

    def to_json(self) -> dict[str, Any]:
        from .summary import as_json

        return as_json(self)

    def __repr__(self) -> str:
        from .summary import as_text

        return as_text(self)

    def _repr_latex_(self) -> str:
        from .summary import as_latex

        return f"$${as_latex(self)}$$"
