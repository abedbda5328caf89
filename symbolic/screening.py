"""What a test tells: Bayes' rule, prevalence from repeated tests, and Dorfman pools.

Everything follows from `chance`, the table of a test's errors, and from tests being independent once it is known
whether the sample is infected.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

__all__ = [
    "PoolDesign",
    "Pooling",
    "Prevalence",
    "derive_pool_design",
    "derive_pooling",
    "derive_posterior",
    "derive_prevalence",
]

PREVALENCE, SENSITIVITY, SPECIFICITY = sp.symbols("p S_e S_p")
POSITIVES, NEGATIVES, POOL_SIZE, POSITIVE_SHARE = sp.symbols("k m n f")
YOUDEN = sp.Symbol("J")


@dataclass(frozen=True)
class Prevalence:
    """People are retested for as long as they are positive; a share f of all of them is positive k times."""

    positive_share: sp.Expr
    uncorrected: sp.Expr
    corrected: sp.Expr


@dataclass(frozen=True)
class Pooling:
    """Dorfman's method: test a pool of n >= 2 samples, and if it is positive, each sample on its own."""

    sensitivity: sp.Expr
    specificity: sp.Expr
    tests_per_person: sp.Expr


@dataclass(frozen=True)
class PoolDesign:
    """Where pooling pays, with n taken as a real number and J standing for `youden`."""

    youden: sp.Expr
    best_size: sp.Expr
    break_even_per_person: sp.Expr
    break_even_per_case: sp.Expr
    last_size_to_pay: sp.Expr


def chance(positive: bool, infected: bool) -> sp.Expr:
    """The probability of one result, given the state of the sample."""
    correct = SENSITIVITY if infected else SPECIFICITY
    return correct if positive == infected else 1 - correct


def joint(infected: bool) -> sp.Expr:
    """The probability of the given state and of one sequence of k positive and m negative results."""
    prior = PREVALENCE if infected else 1 - PREVALENCE
    return prior * chance(True, infected) ** POSITIVES * chance(False, infected) ** NEGATIVES


def derive_posterior() -> sp.Expr:
    """The probability of infection after k positive and m negative results, in any order."""
    return joint(True) / (joint(True) + joint(False))


@cache
def derive_prevalence() -> Prevalence:
    """The expected share of repeated positives, solved for the prevalence without and with false positives."""
    share = (joint(True) + joint(False)).subs(NEGATIVES, 0)
    true_share = joint(True).subs(NEGATIVES, 0)
    return Prevalence(share, *(_solve_linear(POSITIVE_SHARE - side, PREVALENCE) for side in (true_share, share)))


@cache
def derive_pooling() -> Pooling:
    """Sum over what can happen to one member of a pool. A pool is infected if any of its samples is."""
    others_clear = (1 - PREVALENCE) ** (POOL_SIZE - 1)
    pool_positive = {
        infected: others_clear * chance(True, infected) + (1 - others_clear) * chance(True, True)
        for infected in (True, False)
    }
    called_positive = {infected: value * chance(True, infected) for infected, value in pool_positive.items()}
    all_clear = sp.powsimp((1 - PREVALENCE) * others_clear)
    retested = all_clear * chance(True, False) + (1 - all_clear) * chance(True, True)
    return Pooling(sp.expand(called_positive[True]), 1 - called_positive[False], 1 / POOL_SIZE + retested)


@cache
def derive_pool_design() -> PoolDesign:
    """Solve for the pool size with the fewest tests, and for the prevalences at which pools tie with single tests.

    Pools miss more infections than single tests do, so there are two ties: in tests per person, and in tests per
    infection found.
    """
    pooling = derive_pooling()
    all_clear = (1 - PREVALENCE) ** POOL_SIZE
    size, youden, decay, clear = sp.symbols("n J a c", positive=True)
    names = {size: POOL_SIZE, youden: YOUDEN, decay: -sp.log(1 - PREVALENCE)}
    cost = pooling.tests_per_person.xreplace({all_clear: clear})
    index = -cost.diff(clear)
    cost = (cost.subs(clear, 0) - youden * clear).subs(POOL_SIZE, size)

    # Of the stationary sizes, the minimum is on the principal branch of W, at a negative argument.
    stationary = sp.solve(cost.subs(clear, sp.exp(-decay * size)).diff(size), size)
    (best,) = (root for root in stationary if all(w.args[0].is_negative for w in root.atoms(sp.LambertW)))

    def break_even(single_cost: sp.Expr) -> sp.Expr:
        return 1 - _solve_linear(cost - single_cost, clear) ** (1 / size)

    per_case = break_even(pooling.sensitivity / chance(True, True))
    (last,) = sp.solve(sp.expand_log(sp.log(1 - per_case)).diff(size), size)
    return PoolDesign(index, *(result.xreplace(names) for result in (best, break_even(sp.S.One), per_case, last)))


def _solve_linear(expression: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The root of an expression that is linear in `unknown`, left unexpanded."""
    return expression.subs(unknown, 0) / -expression.diff(unknown)
