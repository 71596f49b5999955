"""Compiled kernels do what their Python does, and every way to solve a system gives the same solution."""

import numpy as np
import pytest
from support.samples import EXAMPLES

import smtmdp
from smtmdp.core.model import transitions
from smtmdp.solver.analysis import graphs, kernels
from smtmdp.solver.analysis.systems import System


def test_graph_kernels_give_the_same_compiled_and_interpreted(monkeypatch):
    sources, targets = np.random.default_rng(1).integers(300, size=(2, 450))
    results = []
    for threshold in (10**18, 0):
        monkeypatch.setattr(kernels, "_WORTH_LOADING", threshold)
        monkeypatch.setattr(kernels, "_WORTH_COMPILING", threshold)
        results.append([graphs.components(300, sources, targets), graphs.distances(300, sources, targets, targets[:3])])
    assert np.array_equal(*results)


@pytest.mark.parametrize("error", [RuntimeError, OSError, AttributeError, MemoryError])
@pytest.mark.parametrize("step", ["initialize_native_target", "check_jit_execution", "create_mcjit_compiler"])
def test_if_llvm_fails_python_does_the_work(monkeypatch, step, error):
    def fail(*args):
        raise error

    monkeypatch.setattr(f"llvmlite.binding.{step}", fail)
    first, grouped = np.zeros(4, dtype=np.int64), np.zeros(3, dtype=np.int64)
    kernels.Kernel(graphs._group.function)(10**9, np.array([1, 0, 1]), np.array([5, 6, 7]), first, grouped)
    assert grouped.tolist() == [6, 5, 7]


@pytest.mark.parametrize("method", range(4))
def test_each_method_solves_a_system(method):
    generator, size = np.random.default_rng(method), 500 if method == 2 else 60
    sources, targets = np.repeat(np.arange(size), 4), generator.integers(size, size=4 * size)
    probability, constant = generator.uniform(0, 0.24, 4 * size), generator.normal(size=size)
    system = System(size, sources, targets, probability)
    system.method = method
    solution = system.solve(constant)
    assert system.method == method
    assert np.allclose(solution, constant + np.bincount(sources, probability * solution[targets]), rtol=0, atol=1e-12)


def test_the_short_indices_of_huge_arenas_change_no_answer(monkeypatch):
    model = smtmdp.load(EXAMPLES / "fairground.prism", {"N": 12})
    queries = ['multi(Pmax=? [ F "bike" ], P>=0.6 [ F "board" ])', 'multi(P>=0.84 [ F "bike" ], P>=0.6 [ F "board" ])']
    certificates = []
    for many in (transitions.MANY, 1):
        for module in (transitions, graphs):
            monkeypatch.setattr(module, "MANY", many)
        certificates.append([smtmdp.solve(model, query).certificate for query in queries])
    assert certificates[0] == certificates[1]
