"""The library leaves the process that calls it as it was, and does not depend on that process's settings."""

import decimal
import gc
import os
import random
import signal
import sys

import gmpy2
import matplotlib
import numpy as np
import pysmt.environment
import pytest
import stormpy
import z3
from support.samples import GAMESHOW, ROOT

import smtmdp
from smtmdp.solver import z3_solver

FRONTIER = 'multi(A [ parity ], Pmax=? [ F "bike" ], Pmax=? [ F "board" ])'


def settings():
    return {
        "z3": [z3.get_param(name) for name in ("timeout", "rlimit", "model", "pp.decimal", "smt.random_seed")],
        "storm": stormpy.developer.get_log_level(),
        "pysmt": len(pysmt.environment.get_env().formula_manager.symbols),
        "random": (random.getstate(), np.random.get_state()[1].tolist()),
        "numbers": (np.geterr(), repr(gmpy2.get_context()), repr(decimal.getcontext()), sys.get_int_max_str_digits()),
        "python": (sys.getrecursionlimit(), list(sys.path), gc.get_threshold(), gc.isenabled(), sys.stdout),
        "process": (dict(os.environ), os.getcwd(), [signal.getsignal(own) for own in signal.valid_signals()]),
        "matplotlib": dict.copy(matplotlib.rcParams),
    }


@pytest.fixture
def hosts_own_z3():
    z3_solver._cached.cache_clear()
    z3.set_param("timeout", 77_000, "rlimit", 5, "pp.decimal", True)
    yield
    z3.reset_params()


def test_no_setting_changes(hosts_own_z3, tmp_path):
    before = settings()
    model = smtmdp.load(GAMESHOW)
    smtmdp.solve(model, FRONTIER, engine="smt", timeout=60).plot(tmp_path / "frontier.png")
    smtmdp.solve(model, FRONTIER, engine="sparse", precision=0.01).strategies[0].simulate(runs=10)
    smtmdp.solve(model, 'Pmax=? [ (G F "bike") | (F G "board") ]').explain(verbose=True)
    several = ROOT / "tests" / "frozen" / "v1" / "several"
    tokens = smtmdp.load(several / "tokens.model.prism", "N=5", initial="a+b=6")
    smtmdp.check(tokens, several / "tokens-value.certificate.json")
    assert settings() == before


@pytest.mark.filterwarnings("ignore:.*leaves out")
def test_the_hosts_numerical_settings_change_no_answer(tmp_path):
    def answers():
        rows = [{max(s - 1, 0): "1/7", min(s + 1, 400): "6/7"} if s else {0: 1} for s in range(401)]
        walk = smtmdp.explore(1, lambda s: {"go": rows[s]}, labels=lambda s: ["top"] if s == 400 else [])
        smtmdp.save(walk, tmp_path / "walk.drn", rounded=True)
        results = [smtmdp.solve(walk, 'Pmax=? [ F "top" ]', precision=own) for own in (None, 1e-6)]
        return [(result.to_dict(), result.explain()) for result in results], (tmp_path / "walk.drn").read_text()

    usual = answers()
    strict = decimal.Context(prec=3, rounding=decimal.ROUND_UP, traps=[decimal.Inexact, decimal.FloatOperation])
    with np.errstate(all="raise"), decimal.localcontext(strict), gmpy2.context(precision=5, round=gmpy2.RoundUp):
        assert answers() == usual
