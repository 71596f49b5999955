"""Random JANI models, and smtmdp's reading of one in the terms of `jani_evaluator`."""

import random
from collections import Counter

from support.jani import assign, bounded, op, transient
from support.jani_evaluator import Meaning

ACTIONS = ("go", "stop")


def random_jani(seed):
    return _Generator(seed).model()


class _Generator:
    """Each model uses only some of the features, so that one tool's departure does not hide another."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.features = {
            *self.some(("indices", "reading", "negative", "free", "after"), 0.4),
            *self.some(("reassigning", "input", "clash", "range"), 0.15),
        }

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, items, probability):
        return [item for item in items if self.chance(probability)]

    def number(self, names, depth=2):
        if depth == 0 or self.chance(0.35):
            return self.random.choice([*names, *names, 0, 1, 2])
        left, right = self.number(names, depth - 1), self.number(names, depth - 1)
        match self.random.randrange(7):
            case 0:
                return {"op": "ite", "if": self.condition(names, 0), "then": left, "else": right}
            case 1:
                return op(self.random.choice(["floor", "ceil"]), op("/", left, 2))
            case 2 if "negative" in self.features:
                return op("%", op("-", left, right), self.random.choice([3, -3]))
            case 3:
                return op("abs", op("-", left, right))
        return op(self.random.choice(["+", "*", "min", "max"]), left, right)

    def condition(self, names, depth=1):
        if depth and self.chance(0.3):
            return op(self.random.choice("∧∨⇒"), self.condition(names, 0), op("¬", self.condition(names, 0)))
        return op(self.random.choice("=≠<≤>≥"), self.random.choice(names), self.number(names, depth))

    def value(self, target, names):
        if target == "flag":
            return self.condition(names)
        if target == "cost":
            return op("/", op("abs", self.number(names)), 2)
        if "range" in self.features and self.chance(0.1):
            return self.number(names)
        return op("%", op("abs", self.number(names)), 3)

    def variable(self, name):
        free = "free" in self.features and self.chance(0.5)
        return bounded(name, None if free else self.random.randrange(3), 0, 2)

    def indices(self):
        if "reassigning" in self.features:
            return self.random.sample([-1, 0, 1], self.random.randint(1, 2))
        return [self.random.randrange(3) if "indices" in self.features else 0]

    def destination(self, places, writes, reads, probability):
        assignments = []
        for target in self.some(writes, 0.6):
            assignments += [assign(target, self.value(target, reads), index=index) for index in self.indices()]
        return {"location": self.random.choice(places), "probability": {"exp": probability}, "assignments": assignments}

    def edge(self, places, names, owned):
        reads = [*names, "sent"] if "reading" in self.features else names
        action = self.random.choice([None, *ACTIONS])
        writes = ["x", "y", "sent", "cost"] if action is None or "clash" in self.features else owned
        writes = [*writes, *names[2:]]
        share = op("/", self.random.choice(names), 2)
        row = self.random.choice([[1], [op("/", 1, 4), op("/", 3, 4)], [share, op("-", 1, share)]])
        edge = {
            "location": self.random.choice(places),
            "destinations": [self.destination(places, writes, reads, probability) for probability in row],
        }
        if self.chance(0.6):
            edge["guard"] = {
                "exp": "flag" if "reading" in self.features and self.chance(0.2) else self.condition(reads)
            }
        return edge if action is None else edge | {"action": action}

    def automaton(self, name, owned, transients):
        variables = [self.variable("own")] if self.chance(0.5) else []
        names = ["x", "y", "own"] if variables else ["x", "y"]
        places = ["l", "m"][: self.random.randint(1, 2)]
        settable = ["flag", "sent", "cost"] if "clash" in self.features and self.chance(0.3) else transients
        locations = [
            {"name": place, "transient-values": [assign(t, self.value(t, names)) for t in self.some(settable, 0.6)]}
            for place in places
        ]
        automaton = {
            "name": name,
            "variables": variables,
            "locations": locations,
            "initial-locations": places if "free" in self.features and self.chance(0.3) else places[:1],
            "edges": [self.edge(places, names, owned) for _ in range(self.random.randint(2, 4))],
        }
        if "free" in self.features and variables and "initial-value" not in variables[0]:
            automaton["restrict-initial"] = {"exp": op(self.random.choice("=≤≥<"), "own", self.random.choice(["x", 1]))}
        return automaton

    def shares(self, names, count):
        owners = [self.random.randrange(count) for _ in names]
        return [[name for name, owner in zip(names, owners, strict=True) if owner == i] for i in range(count)]

    def model(self):
        names = "abc"[: self.random.randint(1, 3)]
        owned = self.shares(["x", "y", "sent", "cost"], len(names))
        automata = list(map(self.automaton, names, owned, self.shares(["flag", "sent", "cost"], len(names))))
        variables = [self.variable("x"), self.variable("y"), transient("flag", "bool"), transient("cost", "real")]
        variables.append(bounded("sent", self.random.randrange(2), 0, 2) | {"transient": True})
        if "initial-value" not in variables[0] and not automata[0]["variables"]:
            automata[0]["restrict-initial"] = {"exp": op("≠", "x", 1)}
        elements = [{"automaton": name} for name in names]
        if "input" in self.features and len(names) > 1:
            elements[-1]["input-enable"] = ["go"]
        vectors = {tuple(self.random.choice([None, *ACTIONS]) for _ in names): None for _ in range(4)}
        syncs = [{"synchronise": list(vector), "result": "go"} for vector in vectors if any(vector)]
        for sync in self.some(syncs, 0.3):
            del sync["result"]
        on_steps = op("+", "cost", "x" if "after" in self.features else "sent")
        document = {"jani-version": 1, "name": "random", "type": "mdp"}
        document |= {"features": ["derived-operators", "state-exit-rewards"], "actions": [{"name": a} for a in ACTIONS]}
        document |= {"variables": variables, "automata": automata, "system": {"elements": elements, "syncs": syncs}}
        document["properties"] = [_expectation("steps", on_steps), _expectation("exit", op("+", "cost", "sent"))]
        if "initial-value" not in variables[1]:
            document["restrict-initial"] = {"exp": op(self.random.choice("≠≤≥"), "y", self.number(["x"], 0))}
        return document


def _expectation(when, reward):
    values = {"op": "Emax", "exp": reward, "accumulate": [when], "step-instant": 3}
    return {"name": when, "expression": {"op": "filter", "fun": "max", "states": {"op": "initial"}, "values": values}}


def as_read(model, evaluator):
    """smtmdp leaves the variables that never change out of its states' names, and has transient ones in them."""
    fixed = {name: v["initial-value"] for name, v in evaluator.variables.items() if "initial-value" in v}
    states = {}
    for state in model.states:
        pairs = (pair.split("=") for pair in state.split(","))
        values = fixed | {name: int(text) for name, text in pairs if name not in evaluator.resting}
        states[state] = frozenset(item for item in values.items() if item[0] not in evaluator.resting)
    choices, labels = {values: Counter() for values in states.values()}, model.labels
    for state in states.keys() - labels["deadlock"]:
        for action, row in model.actions(state).items():
            targets = frozenset((states[target], probability) for target, probability in row.items())
            choices[states[state]][action.partition("#")[0], targets, model.reward("_reward_1_1", state, action)] += 1
    exit_rewards = {values: model.reward("_reward_2_1", state) for state, values in states.items()}
    return Meaning({states[state] for state in labels["init"]}, choices, exit_rewards)
