"""Machine code computes what Python does, or gives up."""

import itertools
from array import array
from types import SimpleNamespace

import numpy as np
import pytest

from smtmdp.base.errors import InternalError
from smtmdp.compiler.expressions import Environment
from smtmdp.compiler.machine import CompiledFunction, CompiledMethods, definitions

QUARTER = 0.25


def every_construct(whole, real, marks, small, limit, scale):
    """A docstring is skipped."""
    count, total = 0, 0.0
    for position in range(1, len(whole)):
        if whole[position] < 0 and not real[position] > 0:
            continue
        elif whole[position] >= limit or whole[position] == -limit:
            break
        else:
            total += abs(real[position]) * scale - whole[position] / 8
        for turn in range(9, 0, -4):
            count += whole[position] != turn
        marks[position], small[position] = -5 < whole[position] <= 5, int(-total * QUARTER) + marks[position - 1]
        whole[position - 1], real[position] = min(whole[position], -count), max(total, 1.5 if count & 1 else float(2))
    while True:
        count -= 5 + abs(small[3])
        if count <= 0:
            return count


@pytest.mark.parametrize("seed", range(3))
def test_a_function_agrees_with_python(seed):
    generator = np.random.default_rng(seed)
    arrays = generator.integers(-19, 21, 40), generator.normal(size=40), np.zeros(40, bool), np.zeros(40, np.int32)
    ours, theirs = ([own.copy() for own in arrays] for _ in range(2))
    result = CompiledFunction(every_construct, [*ours, 20, 0.25])(*ours, 20, 0.25)
    assert result == every_construct(*(own.data for own in theirs), 20, 0.25)
    assert [own.tobytes() for own in ours] == [own.tobytes() for own in theirs]
    assert (ours[1] != arrays[1]).any()


def put(items, index, value):
    items[index] = int(6 / value)
    return 0


@pytest.mark.parametrize("index, value", [(2, 1.0), (-1, 1.0), (0, 0.0), (0, 0.01), (0, 1e-300), (0, float("nan"))])
def test_a_function_gives_up_before_it_writes_what_python_would_not(index, value):
    memory = np.zeros(4, np.int8)
    compiled = CompiledFunction(put, [memory, 0, 1.0])
    compiled(memory[1:3], 1, 2.0)
    with pytest.raises(InternalError, match="put gave up"):
        compiled(memory[1:3], index, value)
    assert memory.tolist() == [0, 0, 3, 0]


def test_arguments_that_the_machine_would_misread_are_refused():
    items = np.zeros(8, np.int64)
    compiled = CompiledFunction(put, [items, 0, 1.0])
    for unfit in (items[::2], items.reshape(2, 4)):
        with pytest.raises(ValueError, match="contiguous"):
            compiled(unfit, 0, 1.0)
    with pytest.raises(OverflowError):
        compiled(items, 2**64, 1.0)


@pytest.mark.parametrize("optimise", [False, True])
def test_methods_compute_what_python_does_or_give_up(optimise):
    expressions = ["a + b", "a - b", "a * b", "a // b", "a % b", "-a", "abs(a)", "min(a, b)", "a >> 3 & ~b"]
    expressions += ["a << b", "a >> b", "self.numbers[a]"]
    cases = "".join(f"\n if self.case == {k}: self.numbers[2] = {e}" for k, e in enumerate(expressions))
    methods = definitions(f"def run(self):\n a = self.numbers[0]\n b = self.numbers[1]{cases}")
    owner, computed = SimpleNamespace(numbers=array("q", [0, 0, 0]), case=0), set()
    compiled = CompiledMethods(Environment(methods, {}, owner, frozenset(["case"])), ["run"], optimise)
    numbers = [0, 1, -1, 3, -7, 2**31, -(2**32), 2**62, 2**63 - 1, -(2**63)]
    for (owner.case, expression), a, b in itertools.product(enumerate(expressions), numbers, numbers):
        owner.numbers[0], owner.numbers[1] = a, b
        if compiled.call("run"):
            assert owner.numbers[2] == eval(expression, {"self": owner, "a": a, "b": b}), (expression, a, b)
            computed.add((expression, a, b))
    compiled.close()
    assert {(expression, 1, 3) for expression in expressions} | {("a // b", -7, 3), ("a % b", -7, 3)} <= computed
