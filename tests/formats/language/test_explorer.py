"""The explorer on large models: its machine code, its limits and its progress."""

import ast
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from support.samples import EXAMPLES, ROOT

import smtmdp
from smtmdp.base import clock
from smtmdp.core.expression.terms import INT, REAL, apply, literal, variable
from smtmdp.core.model.model import data_of
from smtmdp.core.model.rounding import Rounding
from smtmdp.formats.language.explorer import driver, explore, kernel
from smtmdp.formats.language.network import (
    ONE,
    TRUE,
    ZERO,
    Assignment,
    Automaton,
    Destination,
    Edge,
    Network,
    Participant,
    RewardStructure,
    Synchronisation,
    Variable,
)

ENDLESS = "module m x : int; [] true -> 1/2 : (x'=x+1) + 1/2 : (x'=-x); endmodule"


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(driver, "TIERS", (driver.Tier(False, 0, 0),))


def test_the_machine_does_the_work_and_python_what_overflows(write, compiled, monkeypatch):
    expanded, expand = [], kernel.Kernel.expand
    monkeypatch.setattr(kernel.Kernel, "expand", lambda self: expanded.append(self.done) or expand(self))
    text = """module m x : [0..50000]; odd : bool;
        [] x<50000 & x/3<x+0.5 -> 1/3 : (x'=x+1) & (odd'=mod(x*(x=777 ? 2^62+1 : 1), 2)=0) + 2/3 : true;
        [] x=50000 -> true; endmodule"""
    data = data_of(smtmdp.load(write("m.nm", text)))
    assert np.array_equal(data.variables["x"], np.arange(50001))
    assert np.array_equal(data.variables["odd"], np.arange(50001) % 2 == 1)
    assert list(data.transitions.distribution(40000)) == [(40000, Fraction(2, 3)), (40001, Fraction(1, 3))]
    assert 777 in expanded and len(expanded) < 10


def test_wide_states_with_many_probabilities_are_summed_exactly(write, compiled):
    copies = "".join(f"module m{k} = m [x=x{k}, p=p{k}] endmodule const double p{k} = 1/{k + 2};" for k in range(1, 6))
    text = "dtmc const double p = 1/2; module m x : bool; [a] true -> p : (x'=true) + p*(1/p-1)/2 : (x'=false) "
    model = smtmdp.load(write("m.pm", text + "+ (x ? 1 : 1)*(1-p)/2 : true; endmodule " + copies))
    everything, nothing = max(model.states, key=lambda name: name.count("true")), model.initial
    assert model.actions(nothing)["#0"][everything] == Fraction(1, 5040)
    assert model.actions(everything)["#0"][nothing] == Fraction(1, 7 * 64)
    assert {sum(model.actions(state)["#0"].values()) for state in model.states} == {1}


def test_a_fault_deep_in_a_model_names_its_state(write, compiled):
    with pytest.raises(smtmdp.InputError, match=r"state 9000 \(x=9000\): x would be 9001, out of its range"):
        smtmdp.load(write("m.nm", "module m x : [0..9000]; [] true -> (x'=x+1); endmodule"))
    with pytest.raises(smtmdp.InputError, match=r"state 62 .*past the limit of 64 bits"):
        smtmdp.load(write("m.nm", "module m x : int init 1; [] true -> (x'=2*x); endmodule"))


def test_limits_and_the_timeout_apply_while_exploring(write):
    path, reports = write("m.nm", ENDLESS), []
    with smtmdp.limits(states=1000), pytest.raises(smtmdp.LimitExceeded, match="states=1000"):
        smtmdp.load(path)
    with clock.running(0.1, reports.append), pytest.raises(smtmdp.NoAnswer):
        smtmdp.load(path)
    assert reports[-1].startswith("reading: ") and reports[-1].endswith(" states")
    coins = "".join(f"module m{k} [a] true -> 0.5 : true + 0.5 : true; endmodule " for k in range(60))
    with smtmdp.limits(transitions=5000), pytest.raises(smtmdp.LimitExceeded, match="transitions=5000"):
        smtmdp.load(write("m.nm", coins))


def test_without_machine_code_python_does_it_all(compiled, monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    assert len(smtmdp.load(EXAMPLES / "gameshow.prism")) == 6


def test_a_small_model_loads_no_heavy_library():
    code = "import sys, smtmdp; smtmdp.load('examples/gameshow.prism'); print(sorted(sys.modules))"
    output = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert not {"llvmlite", "scipy", "numba", "stormpy"} & set(ast.literal_eval(output))


@pytest.mark.parametrize("tiers", [(), (driver.Tier(False, 0, 0),)], ids=["python", "machine"])
def test_levels_transients_and_reals_work_in_a_network(monkeypatch, tiers):
    """One automaton sends x+1 in a transient variable, the other stores it a level later, and both are paid."""
    monkeypatch.setattr(driver, "TIERS", tiers)
    x, sent, paid, half = variable("x", INT), variable("sent", INT), variable("paid", REAL), literal(mpq(1, 2))
    sending = [Assignment("sent", apply("+", x, ONE)), Assignment("paid", half), Assignment("share", half)]
    storing = [Assignment("x", sent, level=1), Assignment("paid", apply("+", paid, literal(3)), level=1)]
    sender = Automaton("sender", [Edge(apply("<", x, literal(200)), [Destination(ONE, sending)], "a")])
    receiver = Automaton("receiver", [Edge(TRUE, [Destination(half, storing), Destination(half)], "a")])
    variables = [Variable("x", INT, ONE), Variable("share", REAL, half)]
    variables += [Variable("sent", INT, ZERO, transient=True), Variable("paid", REAL, ZERO, transient=True)]
    both = Synchronisation([Participant(0, frozenset("a")), Participant(1, frozenset("a"))], "pass")
    network = Network("net", variables, [sender, receiver], [both], rewards=[RewardStructure("pay", step=paid)])
    with pytest.warns(smtmdp.SmtmdpWarning, match=r"deadlock .* state 199 \(x=200,share=1/2\)"):
        model = explore(network, Rounding()).model
    assert model.variables["x"].tolist() == list(range(1, 201))
    assert list(model.transitions.distribution(150)) == [(150, Fraction(1, 2)), (151, Fraction(1, 2))]
    assert model.rewards[0].table[model.rewards[0].choice].tolist() == [2] * 199 + [0]
