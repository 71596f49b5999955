"""Compiled kernels do what their Python does, and every way to solve a system gives the same solution."""

import numpy as np
import pytest

from smtmdp.solver.analysis import graphs, kernels
from smtmdp.solver.analysis.compiler import Compiled
from smtmdp.solver.analysis.systems import System


def every_construct(whole, real, limit, scale):
    """A docstring is skipped."""
    count, total = 0, 0.0
    for position in range(1, len(whole)):
        if whole[position] < 0 and not real[position] > 0:
            continue
        elif whole[position] >= limit or whole[position] == -limit:
            break
        else:
            total += abs(real[position]) * scale - whole[position] / 2.0
        for _ in range(3):
            count += whole[position] != 2
        whole[position - 1], real[position] = min(whole[position], -count), max(total, 1.5)
    while True:
        count -= 5
        if count <= 0:
            return count


@pytest.mark.parametrize("seed", range(3))
def test_machine_code_agrees_with_python(seed):
    generator = np.random.default_rng(seed)
    arrays = generator.integers(-20, 21, 40), generator.normal(size=40)
    ours, theirs = ([array.copy() for array in arrays] + [20, 0.25] for _ in range(2))
    assert Compiled(every_construct, ours)(*ours) == every_construct(*theirs)
    assert (ours[0] == theirs[0]).all() and (ours[1] == theirs[1]).all() and (ours[1] != arrays[1]).any()


def test_a_kernel_refuses_a_strided_array():
    whole, real = np.arange(8), np.zeros(8)
    with pytest.raises(ValueError, match="contiguous"):
        Compiled(every_construct, [whole, real, 1, 1.0])(whole[::2], real, 1, 1.0)


def test_graph_kernels_give_the_same_compiled_and_interpreted(monkeypatch):
    sources, targets = np.random.default_rng(1).integers(300, size=(2, 450))
    results = []
    for threshold in (10**18, 0):
        monkeypatch.setattr(kernels, "_WORTH_LOADING", threshold)
        monkeypatch.setattr(kernels, "_WORTH_COMPILING", threshold)
        results.append([graphs.components(300, sources, targets), graphs.distances(300, sources, targets, targets[:3])])
    assert np.array_equal(*results)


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
