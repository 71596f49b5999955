"""A query for Storm or PRISM, with the same meaning. Their models get no variables, so conditions become labels."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from smtmdp.base.errors import InputError
from smtmdp.base.rationals import ONE, ZERO, Array, vector
from smtmdp.campaigns.isolation import Declined
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import TRUE, Node
from smtmdp.core.query.parser import OPPOSITE, parse_query
from smtmdp.core.query.query import Earnings, Objective, Parity, Path, Until, Window
from smtmdp.formats.spelling import identifier
from smtmdp.referee.crosschecking.prism_models import prism_number
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import reachable


class Translation:
    """`text` is the property, and `model` has the labels and reward structures that it names."""

    def __init__(self, model: ModelData, text: str, tool: Literal["Storm", "PRISM"]) -> None:
        try:
            model.only_initial()
            query = parse_query(text, model)
        except InputError:
            raise Declined(f"{tool} is not asked about filters, nested operators or several initial states") from None
        if query.sure or len(query.optimised) > 1 or not query.objectives:
            raise Declined(f"{tool} is asked only about P and R terms, with one '=?' at most")
        self._tool = tool
        self._source, self._query, self._evaluator = model, query, Evaluator(model, query.text)
        self._labels: dict[str, Array] = {}
        self._rewards = [replace(reward, name=f"r{number}") for number, reward in enumerate(model.rewards, 1)]
        self._alone = query.universal or len(query.objectives) == len(query.optimised)
        terms = ", ".join([*map(self._term, query.objectives), *self._arrivals()])
        self.text = terms if self._alone else f"multi({terms})"
        named = [reward for reward in self._rewards if f'R{{"{reward.name}"}}' in self.text]
        self.model = replace(model, labels=self._labels, priority=None, rewards=named)

    def _term(self, objective: Objective) -> str:
        relation = OPPOSITE[objective.relation] if self._query.universal else objective.relation
        spell = prism_number if self._tool == "PRISM" else str
        asked = f"{relation}{'=?' if objective.threshold is None else spell(objective.threshold)}"
        path = objective.path
        if not isinstance(path, Earnings):
            return f"P{asked} [ {self._path(path)} ]"
        if isinstance(path.structure, int):
            return f'R{{"r{path.structure + 1}"}}{asked} [ {self._earnings(path)} ]'
        if self._tool == "Storm":
            return f"LRA{asked} [ {self._condition(path.structure)} ]"
        return f'R{{"{self._indicator(path.structure)}"}}{asked} [ S ]'

    def _indicator(self, condition: Node) -> str:
        """A new reward structure that earns 1 where a condition holds. PRISM has no `Smax`."""
        holds = self._evaluator.states(condition).astype(np.int64)
        nothing = np.zeros(self._source.transitions.choice_count, dtype=np.int64)
        self._rewards.append(Reward(f"r{len(self._rewards) + 1}", vector([ZERO, ONE]), holds, nothing))
        return self._rewards[-1].name

    def _arrivals(self) -> Iterator[str]:
        """Inside multi, Storm counts what a path earns even if it misses the target, where for us that is infinite.
        So a bound on a cost also needs the target to be reached, and no other such term can be put to Storm."""
        for objective in () if self._alone else self._query.objectives:
            until = objective.path.until if isinstance(objective.path, Earnings) else None
            if isinstance(until, Until) and self._can_miss(self._evaluator.states(until.goal)):
                if not objective.is_cost or objective.threshold is None:
                    raise Declined(f"inside multi, {self._tool}'s reward is not infinite where the target is missed")
                yield f"P>=1 [ F {self._condition(until.goal)} ]"

    def _can_miss(self, target: Array) -> bool:
        moves = self._source.transitions
        before = ~target[moves.source]
        reached = reachable(moves.size, moves.source[before], moves.successor[before], np.array([self._source.initial]))
        return len(end_components(moves, np.flatnonzero((reached & ~target)[moves.owner])).choices) > 0

    def _earnings(self, earnings: Earnings) -> str:
        until = earnings.until
        if earnings.average:
            return "LRA" if self._tool == "Storm" else "S"
        if earnings.instant:
            return f"I={earnings.steps}"
        if until is None:
            return "C" if earnings.steps is None else f"C<={earnings.steps}"
        if not isinstance(until, Until) or until.hold != TRUE or until.steps is not None:
            raise Declined(f"{self._tool} adds up a reward only until F a")
        return f"F {self._condition(until.goal)}"

    def _path(self, path: Path) -> str:
        if isinstance(path, Until):
            bound = "" if path.steps is None else f"<={path.steps}"
            if not path.negated:
                head = "F" if path.hold == TRUE else f"{self._condition(path.hold)} U"
                return f"{head}{bound} {self._condition(path.goal)}"
            if bound and (self._tool == "Storm" or path.hold != TRUE):
                raise Declined(f"{self._tool} is not asked about this negated until, or G, with a step bound")
            if path.hold == TRUE:
                return f"G{bound} {self._condition(Node('!', (path.goal,)))}"
        if not self._alone and self._tool == "Storm":
            raise Declined("inside multi, Storm takes only F, G and U")
        if isinstance(path, Until):
            text = self._formula(Node("U", (path.hold, path.goal)))
        else:
            text = self._parity(path) if isinstance(path, Parity) else self._formula(path.formula)
        return f"!({text})" if path.negated else text

    def _formula(self, node: Node) -> str:
        if not node.temporal:
            return self._condition(node)
        if node.op == "hoa" or node.value not in (None, Window()):
            raise Declined(f"{self._tool} is not asked about automata, or about step bounds inside LTL")
        parts = [f"({self._formula(part)})" for part in node.args]
        left, right = parts[0], parts[-1]
        if node.op in ("!", "X", "F", "G"):
            return f"{node.op} {right}"
        rewritten = {
            "=>": f"(!{left}) | {right}",
            "<=>": f"({left} & {right}) | ((!{left}) & (!{right}))",
            "W": f"({left} U {right}) | (G {left})",
            "R": f"!((!{left}) U (!{right}))",
        }
        return rewritten.get(node.op) or f" {node.op} ".join(parts)

    def _parity(self, path: Parity) -> str:
        priority = self._source.priority
        if path.levels is not None or priority is None:
            priority = np.zeros(self._source.size, dtype=np.int64)
            for level, node in enumerate(path.levels or ()):
                priority[self._evaluator.states(node)] = level
        ways = [
            f"((G F {self._label(priority == level)}) & (F G {self._label(priority <= level)}))"
            for level in np.unique(priority[priority % 2 == 0])
        ]
        return " | ".join(ways) or "F false"

    def _condition(self, node: Node) -> str:
        if node.op == "!":
            inner = node.args[0]
            return self._condition(inner.args[0]) if inner.op == "!" else "!" + self._condition(inner)
        if node == TRUE:
            return "true"
        plain = node.op == "label" and re.fullmatch(r"(?!init$|deadlock$|smtmdp)[A-Za-z]\w*", node.value, re.ASCII)
        plain = plain and identifier(node.value) == node.value
        return self._label(self._evaluator.states(node), node.value if plain else "")

    def _label(self, mask: Array, name: str = "") -> str:
        if not mask.any():
            return "false"
        name = name or f"smtmdp_{len(self._labels)}"
        self._labels[name] = mask
        return f'"{name}"'
