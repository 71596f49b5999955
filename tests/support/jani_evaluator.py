"""What a JANI model means, clause by clause of the specification. It shares no code with smtmdp.

A state is a frozenset of (name, value), with the names that smtmdp gives to locations and local variables.
"""

import itertools
import math
import operator
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction

BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": Fraction, "min": min, "max": max}
BINARY |= {"=": operator.eq, "≠": operator.ne, "<": operator.lt, "≤": operator.le, ">": operator.gt, "≥": operator.ge}
UNARY = {"¬": operator.not_, "abs": abs, "floor": math.floor, "ceil": math.ceil, "trc": math.trunc}


class ModellingError(Exception):
    """The specification gives the model no meaning."""


@dataclass(frozen=True)
class Meaning:
    """`choices[state]` counts (action, distribution, reward of the step). A deadlock has none."""

    initial: set
    choices: dict
    exit_rewards: dict


class Evaluator:
    """The first property's expression is the reward of steps, and the second's that of states."""

    def __init__(self, document):
        self.document = document
        self.elements = document["system"]["elements"]
        by_name = {automaton["name"]: automaton for automaton in document["automata"]}
        self.automata = [by_name[element["automaton"]] for element in self.elements]
        self.globals = {variable["name"]: variable for variable in document["variables"]}
        self.variables = self.globals | {
            f"{automaton['name']}_{variable['name']}": variable
            for automaton in self.automata
            for variable in automaton["variables"]
        }
        self.resting = {name: v["initial-value"] for name, v in self.variables.items() if v.get("transient")}
        self.on_steps, self.on_exit = (entry["expression"]["values"]["exp"] for entry in document["properties"])

    def meaning(self):
        initial = self.initial_states()
        if not initial:
            raise ModellingError("no initial state")
        choices, exit_rewards, waiting = {}, {}, list(initial)
        while waiting:
            state = waiting.pop()
            if state not in choices:
                earned = self.value(self.on_exit, self.in_state(dict(state)))
                choices[state] = Counter(self.choice(dict(state), *each) for each in self.transitions(dict(state)))
                exit_rewards[state] = earned if choices[state] else 0
                waiting += [target for _, row, _ in choices[state] for target, _ in row]
        return Meaning(initial, choices, exit_rewards)

    def full_name(self, name, automaton):
        return name if name in self.globals else f"{automaton['name']}_{name}"

    def value(self, expression, values, automaton=None):
        if isinstance(expression, str):
            return values[self.full_name(expression, automaton)]
        if not isinstance(expression, dict):
            return expression

        def part(key):
            return self.value(expression[key], values, automaton)

        match expression["op"]:
            case "ite":
                return part("then") if part("if") else part("else")
            case "∧":
                return part("left") and part("right")
            case "∨":
                return part("left") or part("right")
            case "⇒":
                return not part("left") or part("right")
            case "%":
                return self.remainder(part("left"), part("right"))
            case op if op in UNARY:
                return UNARY[op](part("exp"))
            case op:
                return BINARY[op](part("left"), part("right"))

    def remainder(self, left, right):
        return left % abs(right)

    def starts(self, names):
        def possible(variable):
            if "initial-value" in variable:
                return [variable["initial-value"]]
            kind = variable["type"]
            return [False, True] if kind == "bool" else range(kind["lower-bound"], kind["upper-bound"] + 1)

        names = [name for name in names if name not in self.resting]
        rows = itertools.product(*(possible(self.variables[name]) for name in names))
        return [dict(zip(names, row, strict=True)) for row in rows]

    def holds(self, owner, key, values, automaton=None):
        return self.value(owner.get(key, {"exp": True})["exp"], values, automaton)

    def initial_states(self):
        found = set()
        for shared in self.starts(self.globals):
            if self.holds(self.document, "restrict-initial", shared):
                for parts in itertools.product(*(self.local_starts(one, shared) for one in self.automata)):
                    found.add(frozenset(item for part in (shared, *parts) for item in part.items()))
        return found

    def local_starts(self, automaton, shared):
        """The restriction has no effect on the initial values of global variables."""
        starts = self.starts(self.full_name(variable["name"], automaton) for variable in automaton["variables"])
        if automaton["variables"]:
            starts = [own for own in starts if self.holds(automaton, "restrict-initial", shared | own, automaton)]
        if not starts:
            raise ModellingError("a local restriction excludes values of global variables")
        return self.with_locations(automaton, starts)

    def with_locations(self, automaton, starts):
        places = [self.place(automaton, name) for name in automaton["initial-locations"]]
        return [own | place for own in starts for place in places]

    def place(self, automaton, name):
        return {f"_loc_{automaton['name']}": [location["name"] for location in automaton["locations"]].index(name)}

    def location(self, automaton, state):
        return automaton["locations"][state[f"_loc_{automaton['name']}"]]

    def in_state(self, state):
        settings = [(one, s) for one in self.automata for s in self.location(one, state)["transient-values"]]
        return state | self.resting | self.assigned(settings, state)

    def assigned(self, assignments, values):
        """The results of assignments that are executed at once."""
        results = {}
        for automaton, assignment in assignments:
            name = self.full_name(assignment["ref"], automaton)
            value, kind = self.value(assignment["value"], values, automaton), self.variables[name]["type"]
            if isinstance(kind, dict) and not kind["lower-bound"] <= value <= kind["upper-bound"]:
                raise ModellingError("out of bounds")
            if name in results:
                raise ModellingError("two values at once")
            results[name] = value
        return results

    def in_guards(self, state):
        return self.in_state(state)

    def enabled(self, number, action, state):
        automaton, values = self.automata[number], self.in_guards(state)
        here = self.location(automaton, state)["name"]
        edges = [edge for edge in automaton["edges"] if (edge["location"], edge.get("action")) == (here, action)]
        edges = [edge for edge in edges if self.holds(edge, "guard", values, automaton)]
        if not edges and action in self.elements[number].get("input-enable", ()):
            edges = [{"destinations": [{"location": here, "probability": {"exp": 1}, "assignments": []}]}]
        return [(automaton, edge) for edge in edges]

    def transitions(self, state):
        for number in range(len(self.automata)):
            for edge in self.enabled(number, None, state):
                yield "", [edge]
        for sync in self.document["system"]["syncs"]:
            offers = [self.enabled(i, action, state) for i, action in enumerate(sync["synchronise"]) if action]
            for edges in itertools.product(*offers):
                yield sync.get("result", ""), edges

    def choice(self, state, action, edges):
        row, reward = defaultdict(Fraction), 0
        for ends in itertools.product(*([(one, end) for end in edge["destinations"]] for one, edge in edges)):
            probability = math.prod(self.value(end["probability"]["exp"], state, one) for one, end in ends)
            if probability:
                after = self.step(state, ends)
                reward += probability * self.value(self.on_steps, after)
                row[frozenset(item for item in after.items() if item[0] not in self.resting)] += probability
        return action, frozenset(row.items()), reward

    def step(self, state, ends):
        values = state | self.resting
        assignments = [(one, assignment) for one, end in ends for assignment in end["assignments"]]
        for index in sorted({assignment.get("index", 0) for _, assignment in assignments}):
            values |= self.assigned([pair for pair in assignments if pair[1].get("index", 0) == index], values)
        for automaton, end in ends:
            values |= self.place(automaton, end["location"])
        return values
