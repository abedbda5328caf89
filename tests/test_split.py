"""The split into new infections and transitions must not depend on how a rate is spelt."""

import re

import pytest
import sympy

from epiproof.symbolic import InputError, Model, derive
from epiproof.symbolic.flows import flows
from epiproof.symbolic.syntax import parse_expression

VALUES = {
    "b": "1/2",
    "c": "1/10",
    "k": 5,
    "p": "3/10",
    "e": "1/5",
    "a": "1/7",
    "g": "1/4",
    "mu": "1/50",
    "N": 10,
    "V": 2,
}

# Each incidence, and its derivative in I where S = 1.
INCIDENCES = {
    "b*(k - 1)*S*I": "b*(k - 1)",
    "(b*S*I + c*(k - 1)*S*I)": "b + c*(k - 1)",
    "(b - c)*S*I": "b - c",
    "b*(k**2 - k)/k*S*I": "b*(k - 1)",
    "b*(1 - p + p*e)*S*I": "b*(1 - p + p*e)",
    "b*(1 - p - e + p*e)*S*I": "b*(1 - p)*(1 - e)",
    "-(p - 1)*b*S*I": "b*(1 - p)",
    "b*(exp(a) - 1)*S*I": "b*(exp(a) - 1)",
    "b*S*(exp(a*I) - 1)": "a*b",
    "b*S*(1 - exp(-a*I))": "a*b",
    "b*(S - p*S)*I": "b*(1 - p)",
    "S*(b*I - c*I)": "b - c",
    "(b - c*S/(1 + S))*S*I": "b - c/2",
    "(b*S*I - e*b*S*I)": "b*(1 - e)",
    "(b*S*I - p*b*S*I + p*e*b*S*I)": "b*(1 - p + p*e)",
}


def model_of(equations, infected, with_values=True, **keys):
    names = set(re.findall(r"\w+", str([equations, keys])))
    parameters = {
        name: value if with_values else {} for name, value in VALUES.items() if name in names - set(equations)
    }
    return Model(equations, infected, parameters=parameters, **keys)


def assert_r0(model, expected):
    assert sympy.simplify(derive(model).r0.expanded - parse_expression(expected)) == 0


@pytest.mark.parametrize("incidence", INCIDENCES)
@pytest.mark.parametrize("with_values", [True, False])
@pytest.mark.parametrize("as_sympy", [True, False])
def test_a_rate_with_a_minus_in_it_is_one_new_infection(incidence, with_values, as_sympy):
    def rate(text, sign):
        if as_sympy:
            return parse_expression(text) + sign * parse_expression(incidence)
        return f"{text} + ({sign})*{incidence}"

    sir = {"S": rate("mu - mu*S", -1), "I": rate("-g*I", 1)}
    assert_r0(model_of(sir, ["I"], with_values), f"({INCIDENCES[incidence]})/g")
    seir = {"S": sir["S"], "E": rate("-(k + mu)*E", 1), "I": "k*E - g*I"}
    assert_r0(model_of(seir, ["E", "I"], with_values), f"({INCIDENCES[incidence]})*k/(g*(k + mu))")


@pytest.mark.parametrize("incidence", INCIDENCES)
def test_the_diagram_has_one_arrow_for_it(incidence):
    model = model_of({"S": f"-({incidence})", "I": f"{incidence} - g*I"}, ["I"])
    arrows = {(str(flow.source), str(flow.target)): flow.rate for flow in flows(model)}
    assert arrows.keys() == {("S", "I"), ("I", "None")}
    assert sympy.simplify(arrows["S", "I"] - parse_expression(incidence)) == 0


@pytest.mark.parametrize("force", ["b*(k - p)*I", "b*k*I - b*p*I", "b*(k - p)*I/(S + I)"])
def test_a_force_of_infection_may_be_a_definition(force):
    equations = {"S": "mu - mu*S - force*S", "I": "force*S - g*I"}
    assert_r0(model_of(equations, ["I"], definitions={"force": force}), "b*(k - p)/g")


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("I*(b*(1 - I) - g)", "b/g"),
        ("b*(N - V - I)*I - g*I", "b*(N - V)/g"),
        ("b*(N - e*V - I)*I - g*I", "b*(N - e*V)/g"),
        ("b*(k - 1)*(1 - I)*I - g*I", "b*(k - 1)/g"),
    ],
)
def test_the_susceptibles_may_be_what_remains(rate, expected):
    assert_r0(model_of({"I": rate}, ["I"]), expected)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("I*(b*S - g)", "b/g"),
        ("b*I*(S - g)", "1/g"),
        ("I*(b*S - g*(S + I))/(S + I)", "b/g"),
        ("b*S*I - c*S*I - g*I", "b/(c + g)"),
        ("k*b*S*I - b*S*I - g*I", "k*b/(b + g)"),
        ("b*S*I - c*(k - 1)*S*I - g*I", "b/(c*(k - 1) + g)"),
        ("b*S*I + c*(p - 1)*S*I - g*I", "b/(c*(1 - p) + g)"),
        ("b*S*I - (g - c)*I", "b/(g - c)"),
    ],
)
def test_a_way_out_stays_a_transition(rate, expected):
    assert_r0(model_of({"S": "mu - mu*S - b*S*I", "I": rate}, ["I"]), expected)


def test_a_share_above_one_is_named():
    model = model_of({"S": "mu - mu*S - (1 - p)*b*S*I", "I": "(1 - p)*b*S*I - g*I"}, ["I"])
    with pytest.raises(InputError, match="p <= 1"):
        _ = derive(model.with_values(p=2)).value


def test_a_stated_split_may_divide_a_bracket():
    equations = {"S": "mu - mu*S - (b - c)*S*I", "I": "(b - c)*S*I - g*I"}
    model = model_of(equations, ["I"], new_infections={"I": "b*S*I"})
    assert_r0(model, "b/(c + g)")
    assert "infection" in {flow.kind for flow in flows(model)}
