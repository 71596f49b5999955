"""The monitors of finite formulas against the definition of LTL, on paths that end in a loop."""

import random
from dataclasses import dataclass

import pytest

import smtmdp
from smtmdp.core.arena.memory import Monitors
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import CoSafe, Until

WINDOWS = {"": (0, None), "<=2": (0, 2), "<2": (0, 1), "<=0": (0, 0), ">=2": (2, None), ">0": (1, None)}
WINDOWS |= {"=2": (2, 2), "[1,3]": (1, 3), "[0,4]": (0, 4)}
LETTERS = ["", "a", "ab", "b"]  # A state's name lists its labels.
MODEL = data_of(
    smtmdp.from_dict({"initial": "", "states": {n: {"labels": list(n), "actions": {"on": {"": 1}}} for n in LETTERS}})
)


@dataclass(frozen=True)
class Lasso:
    stem: list
    loop: list

    def __getitem__(self, step):
        return self.stem[step] if step < len(self.stem) else self.loop[(step - len(self.stem)) % len(self.loop)]

    def until(self, step, window, hold, goal):
        first, last = WINDOWS[window]
        last = first + len(self.stem) + len(self.loop) if last is None else last
        for later in range(step, step + last + 1):
            if later >= step + first and goal(later):
                return True
            if not hold(later):
                return False
        return False


def random_formula(generator, depth):
    """Its text, and whether it holds on a lasso from a step on."""
    if depth == 0:
        label = generator.choice("ab")
        return f'"{label}"', lambda path, step: label in path[step]
    (left, p), (right, q) = (random_formula(generator, generator.choice([0, depth - 1, depth - 1])) for _ in "pq")
    w = generator.choice(list(WINDOWS))

    def until(hold, goal, negated=False):
        return lambda path, step: path.until(step, w, lambda i: hold(path, i), lambda i: goal(path, i)) != negated

    def no(*parts):
        return lambda path, step: not any(part(path, step) for part in parts)

    text, holds = generator.choice(
        [
            (f"!{left}", no(p)),
            (f"{left} & {right}", no(no(p), no(q))),
            (f"{left} | {right}", no(no(p, q))),
            (f"{left} => {right}", no(no(no(p), q))),
            (f"{left} <=> {right}", lambda path, step: p(path, step) == q(path, step)),
            (f"X {left}", lambda path, step: p(path, step + 1)),
            (f"F{w} {left}", until(no(), p)),
            (f"G{w} {left}", until(no(), no(p), negated=True)),
            (f"{left} U{w} {right}", until(p, q)),
            (f"{left} R{w} {right}", until(no(p), no(q), negated=True)),
            (f"{left} W{w} {right}", until(no(q), no(p, q), negated=True)),
        ]
    )
    return f"({text})", holds


@pytest.mark.parametrize("seed", range(4))
def test_a_monitor_comes_to_hold_exactly_where_its_formula_does(seed):
    generator, seen = random.Random(seed), set()
    for _ in range(150):
        text, holds = random_formula(generator, generator.randint(1, 3))
        query = parse_query(f"Pmax=? [ {text} ]", MODEL)
        path = query.objectives[0].path
        if not isinstance(path, Until | CoSafe):
            continue
        monitors = Monitors(MODEL, query, None)
        for _ in range(5):
            lasso = Lasso(*(generator.choices(LETTERS, k=generator.randint(least, 3)) for least in (0, 1)))
            memory = monitors.start
            for step in range(36):
                memory = monitors.step(memory, int(monitors.letter[LETTERS.index(lasso[step])]))
                if monitors.status(memory)[0] < 0:
                    break
            met = monitors.status(memory) == [HOLDS]
            assert (met != path.negated) == holds(lasso, 0), (text, lasso)
            seen.add((type(path), path.negated, met))
    assert len(seen) == 8
