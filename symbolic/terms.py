"""Breaks each equation into its inflows and outflows, as they are written."""

from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from .model import Model
from .printing import is_negated
from .trees import leaves_of, substitution, symbols_in

_MOST_PIECES = 20_000


@dataclass(frozen=True, eq=False)
class Term:
    """One inflow or outflow. With definitions written out, `rate` is `coefficient * kernel`."""

    state: Symbol
    is_inflow: bool
    rate: Expr
    coefficient: Expr
    kernel: Expr  # The factors that depend on the state.
    is_nonlinear: bool
    written: Expr  # The summand of the equation that this term is part of.


class _Piece(NamedTuple):
    sign: int
    factors: tuple[Expr, ...]
    is_nonlinear: bool = False


class TermReader:
    """Multiplies out brackets, except those that stand for what remains of something: `1 - p`, `N - I`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.shares = {s for s, p in model.parameters.items() if p.range.high is not None and p.range.high <= 1}
        self._without_disease = substitution(dict.fromkeys(model.infected, sympy.S.Zero))
        self._pieces: dict[Expr, list[_Piece]] = {}
        self._varies: dict[Expr, bool] = dict.fromkeys(model.varying, True)
        self._parameters: dict[Expr, frozenset[Symbol]] = {}

    def terms(self, state: Symbol, expression: Expr) -> list[Term]:
        found = []
        for written in sympy.Add.make_args(expression):
            for sign, factors, is_nonlinear in self._expand(written):
                rate = sympy.Mul(*factors)
                unfolded = sympy.Mul.make_args(self.model.in_states(rate))
                kernel = sympy.Mul(*filter(self.varies, unfolded))
                coefficient = sympy.Mul(*(factor for factor in unfolded if not self.varies(factor)))
                is_nonlinear = is_nonlinear or not (kernel.is_Symbol or kernel == 1)
                if rate != 0:
                    found.append(Term(state, sign > 0, rate, coefficient, kernel, is_nonlinear, written))
        return found

    def varies(self, node: Expr) -> bool:
        if node not in self._varies:
            self._varies[node] = any(map(self.varies, node.args))
        return self._varies[node]

    def parameters_of(self, term: Term) -> frozenset[Symbol]:
        if term.coefficient not in self._parameters:
            self._parameters[term.coefficient] = frozenset(leaves_of(self.model.constants, term.coefficient))
        return self._parameters[term.coefficient]

    def _expand(self, node: Expr) -> list[_Piece]:
        if node not in self._pieces:
            self._pieces[node] = self._expand_once(node)
        return self._pieces[node]

    def _expand_once(self, node: Expr) -> list[_Piece]:
        whole = [_Piece(1, (node,))]
        if node.is_Number:
            return [_Piece(-1, (-node,))] if is_negated(node) else whole
        if node in self.model.definitions and self.varies(node):
            pieces = self._expand(self.model.definitions[node])
            return whole if len(pieces) == 1 and pieces[0].sign > 0 else pieces
        if node.is_Add:
            for sign in (1, -1):
                if self._is_remainder(node, sign):
                    return [_Piece(sign, (sign * node,))]
            return [piece for term in node.args for piece in self._expand(term)]
        if node.is_Mul:
            choices = [self._expand(factor) for factor in node.args]
            positions = [index for index, factor in enumerate(node.args) if self.varies(factor)]
            if len(positions) == 1 and self._is_linear_sum(bracket := self.model.in_states(node.args[positions[0]])):
                # Births b*(1 - q*I) lose the infected ones, which an infected class gains.
                choices[positions[0]] = [piece for term in bracket.args for piece in self._expand(term)]
            if prod(map(len, choices)) > _MOST_PIECES:
                return [_Piece(-1, (-node,))] if is_negated(node) else whole
            # q*I*(b + c*N) is nonlinear as a whole. In I*(beta*S + b - gamma), each term stands for itself.
            varying = [pieces for factor, pieces in zip(node.args, choices, strict=True) if self.varies(factor)]
            is_nonlinear = sum(len({piece.sign for piece in pieces}) == 1 for pieces in varying) > 1
            return [
                _Piece(
                    prod(piece.sign for piece in chosen),
                    tuple(factor for piece in chosen for factor in piece.factors),
                    is_nonlinear or any(piece.is_nonlinear for piece in chosen),
                )
                for chosen in product(*choices)
            ]
        return whole

    def _is_linear_sum(self, node: Expr) -> bool:
        kernels = (sympy.Mul(*filter(self.varies, sympy.Mul.make_args(term))) for term in node.args)
        return bool(node.is_Add) and all(kernel.is_Symbol or kernel == 1 for kernel in kernels)

    def _is_remainder(self, bracket: Expr, sign: int) -> bool:
        whole = [sign * term for term in bracket.args if is_negated(term) == (sign < 0)]
        taken = [-sign * term for term in bracket.args if is_negated(term) != (sign < 0)]
        if len(whole) != 1 or not taken:
            return False
        if not self.varies(bracket):
            if whole[0].is_Number:
                self.shares |= symbols_in(*taken)
            return bool(whole[0].is_Number)
        if not all(map(self.varies, taken)):
            return bool(whole[0] == 1 and sign > 0 and all(term.is_Symbol for term in taken))
        without_disease = [self._without_disease(self.model.in_states(term)) for term in (*whole, *taken)]
        if all(value == 0 for value in without_disease[1:]):
            return not self.varies(whole[0]) or all(term.is_Symbol for term in (*whole, *taken))
        if whole[0].is_Number:
            return sign > 0 or without_disease[0] == sum(without_disease[1:])
        return sign > 0 and all(term.is_Symbol for term in (*whole, *taken))
