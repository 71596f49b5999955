"""A sound solver, and solvers that differ from it by one classic mistake each.

Run as a script, it shows how soon `crosscheck` catches each, and that the sound one passes 2,000 queries.
"""

import math
import re
from fractions import Fraction

import smtmdp

PATHS = {"P": ['F "goal"', '"safe" U "goal"', 'F<=k "goal"'], 'R{"r"}': ['F "goal"', "C<=k"]}
ASK = [f"{head}{best}=? [ {path} ]" for head in PATHS for path in PATHS[head] for best in ("max", "min")]


class Sound:
    """Searches in the graph, and then policy iteration in fractions. A choice is its reward and its distribution."""

    def __init__(self, model, query):
        self.model, self.earns = model, query.startswith("R")
        self.best = max if "max=?" in query else min
        self.goal = model.labels.get("goal", frozenset())
        self.choices = {state: self.choices_of(state) for state in self.undecided()}
        bound = re.search(r"<=(\d+)", query)
        if bound:
            values = self.bounded(int(bound[1]))
        elif self.earns:
            values = self.rewards()
        else:
            values = self.probabilities()
        self.value = values[model.initial]

    def undecided(self):
        safe = self.model.labels.get("safe", self.model.states)
        return [state for state in self.model.states if state in safe and state not in self.goal]

    def choices_of(self, state):
        return [(self.reward(state, action), row) for action, row in self.model.actions(state).items()]

    def reward(self, state, action):
        return self.model.reward("r", state, action) if self.earns else 0

    def start(self):
        return {state: Fraction(state in self.goal and not self.earns) for state in self.model.states}

    def step(self, values, choices):
        return {state: self.best(worth(choice, values) for choice in own) for state, own in choices.items()}

    def bounded(self, steps):
        values = self.start()
        for _ in range(steps):
            values |= self.step(values, self.choices)
        return values

    def probabilities(self):
        hopeful = attractor(self.goal, self.choices, any if self.best is max else all)
        return self.optimise(self.start(), {state: self.choices[state] for state in hopeful - self.goal})

    def rewards(self):
        finite = self.finite()
        values = {state: 0 if state in finite else math.inf for state in self.model.states}
        return self.optimise(values, within(finite, self.choices))

    def finite(self):
        """The states in which every strategy, or for a minimum some strategy, reaches the goal almost surely."""
        states = set(self.model.states)
        if self.best is max:
            avoiding = states - attractor(self.goal, self.choices, all)
            return states - attractor(avoiding, self.choices, any)
        while states != (fewer := attractor(self.goal, within(states, self.choices), any)):
            states = fewer
        return states

    def optimise(self, values, choices):
        """It starts from a policy that leaves the states of `choices`, and only switches for a real gain."""
        policy, settled = {}, values.keys() - choices.keys()
        settled = settled if self.earns else settled & self.goal
        while len(policy) < len(choices):
            for state in (state for state in choices if state not in policy):
                for choice in choices[state]:
                    if state not in settled and not settled.isdisjoint(choice[1]):
                        policy[state] = choice
                        settled.add(state)
        while True:
            values = evaluate(policy, values)
            better = {s: self.best(own, key=lambda choice: worth(choice, values)) for s, own in choices.items()}
            better = {s: choice for s, choice in better.items() if self.gains(worth(choice, values), values[s])}
            if not better:
                return values
            policy |= better

    def gains(self, new, old):
        return new != old


def worth(choice, values):
    reward, row = choice
    return reward + sum(p * values[successor] for successor, p in row.items())


def within(states, choices):
    return {s: [own for own in choices[s] if states.issuperset(own[1])] for s in choices if s in states}


def attractor(targets, choices, quantifier):
    """The states from which `any` or `all` choices give a chance to reach the targets."""
    found = set(targets)
    while True:
        new = {s for s in choices.keys() - found if quantifier(not found.isdisjoint(row) for _, row in choices[s])}
        if not new:
            return found
        found |= new


def evaluate(policy, values):
    """By eliminating one state after the other. A state that circles for ever gets 0."""
    rows = {state: {None: reward, **row} for state, (reward, row) in policy.items()}
    for state in list(rows):
        leaves = 1 - rows[state].pop(state, 0)
        rows[state] = {t: Fraction(p) / leaves for t, p in rows[state].items()} if leaves else {}
        for row in (row for row in rows.values() if state in row):
            share = row.pop(state)
            row |= {t: row.get(t, 0) + share * p for t, p in rows[state].items()}
    return values | {s: sum(p * (1 if t is None else values[t]) for t, p in row.items()) for s, row in rows.items()}


class Iterating(Sound):
    def iterate(self, values, choices, stop):
        """Until `stop` is true of the last change and the number of rounds."""
        choices = {s: [(float(r), {t: float(p) for t, p in row.items()}) for r, row in choices[s]] for s in choices}
        values, rounds, change = {state: float(value) for state, value in values.items()}, 0, math.inf
        while not stop(change, rounds):
            new = self.step(values, choices)
            change = max((abs(new[state] - values[state]) for state in new), default=0)
            values, rounds = values | new, rounds + 1
        return values

    def fixed_point(self, values, choices):
        """Where an iteration comes to rest. If it is slow, the right values, so as to make no second mistake."""
        late = self.iterate(values, choices, lambda change, rounds: change == 0 or rounds == 500)
        rests = late == self.iterate(late, choices, lambda _, rounds: rounds == 1)
        return late if rests else Sound.optimise(self, values, choices)


class StopsAtASmallChange(Iterating):
    def optimise(self, values, choices):
        if self.earns:
            return super().optimise(values, choices)
        return self.iterate(values, choices, lambda change, _: change < 1e-6)


class StopsAfterAThousandRounds(Iterating):
    def optimise(self, values, choices):
        if self.earns:
            return super().optimise(values, choices)
        return self.iterate(values, choices, lambda change, rounds: change == 0 or rounds == 1000)


class IteratesFromAbove(Iterating):
    def optimise(self, values, choices):
        if self.earns:
            return super().optimise(values, choices)
        return self.fixed_point(values | dict.fromkeys(choices, 1), choices)


class IgnoresFreeEndComponents(Iterating):
    def optimise(self, values, choices):
        return self.fixed_point(values, choices) if self.earns else super().optimise(values, choices)


class GivesAFiniteValueForAnInfiniteOne(Sound):
    def rewards(self):
        hopeful = attractor(self.goal, self.choices, any if self.best is min else all)
        return self.optimise(self.start(), {state: self.choices[state] for state in hopeful - self.goal})


class RemovesDoomedStatesOnlyOnce(Sound):
    def finite(self):
        if self.best is max:
            return super().finite()
        hopeful = attractor(self.goal, self.choices, any)
        return attractor(self.goal, within(hopeful, self.choices), any)

    def rewards(self):
        finite = self.finite()
        values = {state: 0 if state in finite else math.inf for state in self.model.states}
        return self.optimise(values, within(super().finite(), self.choices))


class IsOffByOneStep(Sound):
    def bounded(self, steps):
        return super().bounded(steps - 1)


class CountsStepsInPlace(Sound):
    def step(self, values, choices):
        values = dict(values)
        for state, own in choices.items():
            values[state] = self.best(worth(choice, values) for choice in own)
        return values


class AssumesThatTargetsAreSinks(Sound):
    def bounded(self, steps):
        self.choices |= {state: self.choices_of(state) for state in self.goal}
        return super().bounded(steps)


class ForgetsWhatMustHoldUntil(Sound):
    def undecided(self):
        return [state for state in self.model.states if state not in self.goal]


class DropsTinyProbabilities(Sound):
    def choices_of(self, state):
        rows = [(r, {t: p for t, p in row.items() if p > 1e-8}) for r, row in super().choices_of(state)]
        return [(r, {t: p / sum(row.values()) for t, p in row.items()}) for r, row in rows]


class TakesNearTiesForTies(Sound):
    def gains(self, new, old):
        return abs(new - old) > 1e-2


class LooksAtSixteenActions(Sound):
    def choices_of(self, state):
        return super().choices_of(state)[:16]


class CountsTheRewardOfTheTarget(Sound):
    def rewards(self):
        finite = self.finite()
        values = {state: self.model.reward("r", state) if state in finite else math.inf for state in self.model.states}
        return self.optimise(values, within(finite, self.choices))


MISTAKES = [kind for kind in (*Iterating.__subclasses__(), *Sound.__subclasses__()) if kind is not Iterating]


def peer(solver):
    def answer(model, query):
        return solver(model, query).value

    answer.__name__ = solver.__name__
    return answer


if __name__ == "__main__":
    for mistake in MISTAKES:
        report = smtmdp.crosscheck(peer(mistake), random=200, ask=ASK)
        first = report["disagreements"][0]
        sizes = [len(found["model"]["states"]) for found in report["disagreements"]]
        print(f"{mistake.__name__}: caught {len(sizes)} times, first at query {first['number']} ({first['family']});")
        print(f"  shrunk to between {min(sizes)} and {max(sizes)} states")
    print("Sound:", smtmdp.assert_agrees(peer(Sound), ASK, random=2000)["agreed"], "agreed")
