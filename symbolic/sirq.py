"""Test and quarantine: SIR with two quarantine classes, in shares of the population.

The model is that of "Summary of Epidemic Models Used in Group Testing Resource Analysis" (2020). It is written here
as moves from one class to another, so that neither the flows nor the tests can lose anyone.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import sympy as sp

__all__ = ["Sirq", "derive_sirq"]

CLASSES = S, I, R, Q_S, Q_I = sp.symbols("s i r q_s q_i")
BETA, NU, QFPR, QFNR, TIME = sp.symbols("beta nu QFPR QFNR t")

Move = tuple[sp.Symbol, sp.Symbol, sp.Expr]
FLOWS: tuple[Move, ...] = ((S, I, BETA * S * I), (I, R, NU * I), (Q_S, S, NU * Q_S), (Q_I, R, NU * Q_I))
TEST: tuple[Move, ...] = ((S, Q_S, QFPR * S), (I, Q_I, (1 - QFNR) * I))


@dataclass(frozen=True)
class Sirq:
    """The dynamics, by class, and the intervals between tests that hold i down while nearly everyone is susceptible."""

    derivatives: dict[sp.Symbol, sp.Expr]
    after_step: dict[sp.Symbol, sp.Expr]
    after_test: dict[sp.Symbol, sp.Expr]
    growth_rate: sp.Expr
    r0: sp.Expr
    cycle_factor: sp.Expr
    cautious_interval: sp.Expr
    longest_interval: sp.Expr


@cache
def derive_sirq() -> Sirq:
    """Equations 4 to 8 of the note, jumps that conserve people, and the two intervals.

    `cycle_factor` is what a test and a wait of t multiply i by. The longest interval makes it 1. The note's cautious
    interval bounds the growth by a straight line instead: i rises no faster than it would at its ceiling i(0).
    """
    derivatives = _net(FLOWS)
    after_test = {name: name + change for name, change in _net(TEST).items()}
    after_test |= {name: name * sp.cancel(after_test[name] / name) for name, _, _ in TEST}
    growth_rate = sp.cancel(derivatives[I] / I).subs(S, 1)
    gain, loss = (sp.Add(*(flow[2] for flow in FLOWS if flow[end] == I)) for end in (1, 0))
    missed = after_test[I] / I
    cycle_factor = missed * sp.exp(growth_rate * TIME)
    (cautious,) = sp.solve(missed + growth_rate * TIME - 1, TIME)
    (longest,) = sp.solve(cycle_factor - 1, TIME)
    return Sirq(
        derivatives=derivatives,
        after_step={name: name + change for name, change in derivatives.items()},
        after_test=after_test,
        growth_rate=growth_rate,
        r0=(gain / loss).subs(S, 1),
        cycle_factor=cycle_factor,
        cautious_interval=cautious,
        longest_interval=longest,
    )


def _net(moves: Iterable[Move]) -> dict[sp.Symbol, sp.Expr]:
    change = dict.fromkeys(CLASSES, sp.S.Zero)
    for origin, destination, amount in moves:
        change[origin] -= amount
        change[destination] += amount
    return change
