"""Growth in the SIS model, in continuous time and in steps. SI is the case gamma = 0."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

__all__ = ["Growth", "derive_growth"]

BETA, GAMMA, TIME, INFECTED, INITIAL, R0 = sp.symbols("beta gamma t i i_0 R_0")
GROWTH_RATE = sp.Symbol("r")


@dataclass(frozen=True)
class Growth:
    """Formulas in the infected share i, which starts at i_0.

    In steps the model is the logistic map, which has no closed form in general. `step_solution` is the one case that
    matters for epidemics: it holds where beta equals `solvable_beta`.
    """

    change: sp.Expr
    rate: sp.Expr
    r0: sp.Expr
    endemic: sp.Expr
    herd_immunity: sp.Expr
    doubling_time: sp.Expr
    solution: sp.Expr
    critical_solution: sp.Expr
    step: sp.Expr
    step_factor: sp.Expr
    solvable_beta: sp.Expr
    step_solution: sp.Expr


@cache
def derive_growth() -> Growth:
    """Derive everything from the two flows. `doubling_time` and `solution` call the growth rate r."""
    susceptible, immune = sp.symbols("s h")
    infection, recovery = BETA * susceptible * INFECTED, GAMMA * INFECTED
    change = (infection - recovery).subs(susceptible, 1 - INFECTED)
    rate = change.diff(INFECTED).subs(INFECTED, 0)
    offspring = infection / recovery
    r0 = offspring.subs(susceptible, 1)
    (endemic,) = sp.solve(sp.cancel(change / INFECTED), INFECTED)
    (herd_immunity,) = sp.solve(offspring.subs(susceptible, 1 - immune) / r0 * R0 - 1, immune)

    # Bernoulli's substitution u = 1/i makes the equation linear: u' = source - rate*u.
    u = sp.Dummy()
    source = sp.expand(-(u**2) * change.subs(INFECTED, 1 / u) + rate * u)
    decay = sp.exp(-GROWTH_RATE * TIME)
    solution = GROWTH_RATE * INITIAL / (GROWTH_RATE * decay + source * INITIAL * (1 - decay))

    # A step squares the relative distance from the endemic level when the map is flat there.
    step = INFECTED + change
    (solvable_beta,) = sp.solve(step.diff(INFECTED).subs(INFECTED, endemic), BETA)
    level = sp.factor(endemic.subs(BETA, solvable_beta))
    return Growth(
        change=change,
        rate=rate,
        r0=r0,
        endemic=sp.expand(endemic),
        herd_immunity=sp.expand(herd_immunity),
        doubling_time=sp.log(2) / GROWTH_RATE,
        solution=solution,
        critical_solution=INITIAL / (INITIAL / solution).series(GROWTH_RATE, 0, 1).removeO(),
        step=step,
        step_factor=step.diff(INFECTED).subs(INFECTED, 0),
        solvable_beta=solvable_beta,
        step_solution=level * (1 - (1 - INITIAL / level) ** (2**TIME)),
    )
