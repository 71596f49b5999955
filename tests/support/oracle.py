"""A strategy's explicit Markov chain, judged by code that uses nothing of smtmdp."""

import copy
import math
import operator
import re
from collections import defaultdict
from fractions import Fraction
from functools import cached_property

import networkx as nx

RELATIONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}


def terms(query):
    """The query's A formulas, and its P and R terms as (relation, threshold, path). An R term's path starts with
    its structure, as in `{"time"} F "goal"`."""
    sure = re.findall(r"A \[ (.*?) \]", query)
    found = re.findall(r'(?:P|R(\{"\w+"\}))(max|min|[<>]=?|)(?:=\?)?(\S*) \[ (.*?) \]', query)
    return sure, [(relation, bound, f"{structure} {path}".strip()) for structure, relation, bound, path in found]


class TooLong(Exception):
    pass


def unrolled(document, most=1200):
    """A compact strategy as one of version 1, by the rules in docs/strategies.md. It needs no model."""
    parts = [_Part(part) for part in document["parts"]]
    start = parts[0].start
    first = [move for i, part in enumerate(parts) for move in part.moves(i, start, part.initial, 0, part.weight)]
    rules = [{"state": start, "memory": "start", "moves": first}]
    seen = set()
    for rule in rules:
        for state, memory in sorted({node for move in rule["moves"] for node in move["next"].items()} - seen):
            seen.add((state, memory))
            number, own, step = memory
            rules.append({"state": state, "memory": memory, "moves": parts[number].moves(number, state, own, step, 1)})
        if len(rules) > most:
            raise TooLong
    return {"initial": "start", "rules": rules}


class _Part:
    def __init__(self, part):
        self.rules = {(rule["state"], rule["memory"]): rule for rule in part["rules"]}
        self.start, self.initial, self.weight = (
            part["rules"][0]["state"],
            part["initial"],
            Fraction(part["probability"]),
        )
        self.counter = int(part.get("counter", 0))
        self.left = {node: Fraction(rule["quota"]) for node, rule in self.rules.items() if "quota" in rule}
        self.present, self.shares = {(self.start, self.initial): Fraction(1)}, []

    def share(self, node, step):
        """The probability with which a rule that has a "then" is still played."""
        if node not in self.left:
            return int(step < self.counter)
        while len(self.shares) <= step:
            spent = {own: min(mass, self.left[own]) for own, mass in self.present.items() if own in self.left}
            self.shares.append({own: amount / self.present[own] for own, amount in spent.items() if amount})
            self.present = defaultdict(Fraction)
            for own, amount in spent.items():
                self.left[own] -= amount
                for move in self.rules[own]["moves"]:
                    for successor, chance in move["chances"].items():
                        mass = amount * Fraction(move["probability"]) * Fraction(chance)
                        self.present[successor, move["next"][successor]] += mass
        return self.shares[step].get(node, 0)

    def count(self, rule, following, step):
        """The steps of the prefix, or those in a row of one leg."""
        counting = "then" in following or "leg" in following
        return step + 1 if counting and rule.get("leg") == following.get("leg") else 0

    def moves(self, number, state, memory, step, weight):
        rule = self.rules[state, memory]
        if "leg" in rule:
            share = int(step < int(rule["patience"]))
        else:
            share = self.share((state, memory), step) if "then" in rule else 1
        moves = [] if share == 1 else self.moves(number, state, rule["then"], 0, weight * (1 - share))
        for move in rule["moves"] if share else ():
            after = {t: (number, m, self.count(rule, self.rules[t, m], step)) for t, m in move["next"].items()}
            moves.append({**move, "probability": weight * share * Fraction(move["probability"]), "next": after})
        return moves


class Chain:
    def __init__(self, model, machine):
        machine = unrolled(machine) if "parts" in machine else machine
        self.rewards = model.get("rewards", {})
        self.moves = {(rule["state"], rule["memory"]): rule["moves"] for rule in machine["rules"]}
        self.states, self.start = model["states"], (model["initial"], machine["initial"])
        self.edges = {}
        for rule in machine["rules"]:
            row = self.edges[rule["state"], rule["memory"]] = defaultdict(Fraction)
            for move in rule["moves"]:
                for successor, chance in self.states[rule["state"]]["actions"][move["action"]].items():
                    if Fraction(chance):
                        row[successor, move["next"][successor]] += Fraction(move["probability"]) * Fraction(chance)
            assert sum(row.values()) == 1
        self.graph = nx.DiGraph((node, target) for node, row in self.edges.items() for target in row)
        assert set(self.graph) == set(self.edges) == {self.start} | nx.descendants(self.graph, self.start)

    def where(self, condition):
        code = re.sub(r'"(\w+)"', r'("\1" in labels)', condition).replace("!", " not ").replace("|", " or ")
        code = code.replace("&", " and ").replace("true", "True").strip()
        return {node for node in self.edges if eval(code, {"labels": self.states[node[0]].get("labels", [])})}

    def until(self, path):
        """The nodes where the path is undecided, those where it holds, and its step bound."""
        steps, goal = re.fullmatch(r"(?:F|.* U)(?:<=(\d+))? (.*)", path).groups()
        hold = self.where("true" if path.startswith("F") else path.split(" U")[0])
        return hold - self.where(goal), self.where(goal), steps and int(steps)

    def probability(self, path):
        """Or, for an R term's path, the expected reward."""
        if path.startswith("{"):
            return self.reward(*re.fullmatch(r'\{"(\w+)"\} (.*)', path).groups())
        if path == "parity" or "G F" in path or "F G" in path:
            won = {node for bottom in self.bottoms if self.accepts(path, bottom) for node in bottom}
            return self.reaching(set(self.edges) - won, won)
        if path.startswith("G "):
            return 1 - self.probability(f"F !({path[2:]})")
        waiting, goal, steps = self.until(path)
        value = {node: Fraction(node in goal) for node in self.edges}
        if steps is not None:
            for _ in range(steps):
                value |= {node: sum(p * value[t] for t, p in self.edges[node].items()) for node in waiting}
            return value[self.start]
        return self.reaching(waiting, goal)

    def reaching(self, waiting, goal):
        if self.start in goal:
            return Fraction(1)
        inner = nx.DiGraph((node, target) for node in waiting for target in self.edges[node])
        unknown = {node for end in goal & set(inner) for node in nx.ancestors(inner, end)}
        return self.total({node: sum(p for t, p in self.edges[node].items() if t in goal) for node in unknown})

    def total(self, gains):
        """What is gained until the run leaves the nodes that have a gain, which it must do almost surely."""
        if self.start not in gains:
            return Fraction(0)
        rows = {
            node: defaultdict(Fraction, {t: p for t, p in self.edges[node].items() if t in gains}) for node in gains
        }
        for node, gain in gains.items():
            rows[node]["gain"] = Fraction(gain)
        for node in [node for node in reversed(self.edges) if node in gains and node != self.start]:
            row = rows.pop(node)
            stay = row.pop(node, 0)
            for other in (other for other in rows.values() if node in other):
                factor = other.pop(node) / (1 - stay)
                for target, p in row.items():
                    other[target] += factor * p
        return rows[self.start]["gain"] / (1 - rows[self.start][self.start])

    @cached_property
    def bottoms(self):
        return list(nx.attracting_components(self.graph))

    def accepts(self, formula, recurring):
        """Whether a path that visits just these nodes infinitely often meets parity, or a mix of G F and F G."""
        if formula == "parity":
            return max(self.states[state]["priority"] for state, _ in recurring) % 2 == 0
        code = re.sub(r'G F (!?"\w+")', lambda found: str(bool(recurring & self.where(found[1]))), formula)
        code = re.sub(r'F G (!?"\w+")', lambda found: str(recurring <= self.where(found[1])), code)
        return eval(code.replace("=>", "<="))

    def reward(self, name, path):
        of_states, of_actions = (self.rewards[name].get(key, {}) for key in ("states", "actions"))
        staying = {node: Fraction(of_states.get(node[0], 0)) for node in self.edges}
        earned = {
            node: staying[node]
            + sum(Fraction(m["probability"]) * Fraction(of_actions.get(node[0], {}).get(m["action"], 0)) for m in moves)
            for node, moves in self.moves.items()
        }
        if path == "S":
            return sum(self.reaching(set(self.edges) - own, own) * self.mean(own, earned) for own in self.bottoms)
        if path.startswith(("C<=", "I=")):
            value = staying if path[0] == "I" else dict.fromkeys(self.edges, 0)
            for _ in range(int(path.split("=")[1])):
                value = {node: sum(p * value[t] for t, p in row.items()) for node, row in self.edges.items()}
                value = value if path[0] == "I" else {node: value[node] + earned[node] for node in value}
            return value[self.start]
        recurring = set().union(*self.bottoms)
        if path == "C":
            endless = any(earned[node] for node in recurring)
            return math.inf if endless else self.total({n: earned[n] for n in self.edges if n not in recurring})
        if self.probability(path) < 1:
            return math.inf
        waiting = self.until(path)[0]
        inner = self.graph.subgraph(waiting)
        seen = {self.start} | nx.descendants(inner, self.start) if self.start in waiting else ()
        return self.total({node: earned[node] for node in seen})

    def mean(self, bottom, earned):
        """What is earned per step between two visits of one node of a bottom component."""
        tour = copy.copy(self)
        tour.start = min(bottom, key=str)
        tour.edges = {node: {t: p for t, p in self.edges[node].items() if t != tour.start} for node in bottom}
        return tour.total({node: earned[node] for node in bottom}) / tour.total(dict.fromkeys(bottom, 1))

    def cyclic(self, nodes):
        """The nodes that lie on a cycle within `nodes`."""
        part = self.graph.subgraph(nodes)
        return {n for c in nx.strongly_connected_components(part) for n in c if len(c) > 1 or part.has_edge(n, n)}

    def surely(self, formula):
        everything = set(self.edges)
        if formula == "parity":
            priority = {node: self.states[node[0]]["priority"] for node in everything}
            return not any(
                priority[node] == k
                for k in set(priority.values())
                if k % 2
                for node in self.cyclic(n for n in everything if priority[n] <= k)
            )
        if implication := re.fullmatch(r"\(G F (\S+)\) => \(G F (\S+)\)", formula):
            return not self.cyclic(everything - self.where(implication[2])) & self.where(implication[1])
        if formula.startswith("G F "):
            return not self.cyclic(everything - self.where(formula[4:]))
        if formula.startswith("F G "):
            return self.cyclic(everything) <= self.where(formula[4:])
        if formula.startswith("G "):
            return self.where(formula[2:]) == everything
        waiting, goal, _ = self.until(formula)
        inner = nx.DiGraph((node, target) for node in waiting for target in self.edges[node])
        seen = {self.start} | (nx.descendants(inner, self.start) if self.start in inner else set())
        return seen <= waiting | goal and not self.cyclic(seen & waiting)


def random_machine(document, generator, memories=2):
    """A randomised strategy with memory, in version 1."""
    queue, rules = [(document["initial"], 0)], []
    for state, memory in queue:
        picked = generator.choices(list(document["states"][state]["actions"].items()), k=generator.randint(1, 2))
        moves = [
            {"action": a, "probability": f"1/{len(picked)}", "next": {t: generator.randrange(memories) for t in row}}
            for a, row in picked
        ]
        queue += sorted({node for move in moves for node in move["next"].items()} - set(queue))
        rules.append({"state": state, "memory": memory, "moves": moves})
    return {"format": "smtmdp-strategy", "version": 1, "initial": 0, "rules": rules}
