"""Storm as a peer: by default, in exact mode, and with its own SMT method."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.base.rationals import Array
from smtmdp.campaigns.isolation import Declined
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import TRUE, Node
from smtmdp.core.query.parser import OPPOSITE, parse_query
from smtmdp.core.query.query import Objective, Until
from smtmdp.formats.save import drn_text
from smtmdp.formats.storm_models import import_stormpy
from smtmdp.referee.peer import Peer

_REFUSALS = re.compile("NotSupported|NotImplemented|InvalidProperty|IllegalArgument|not supported|only supports", re.I)


@dataclass(frozen=True)
class Storm(Peer):
    def prepare(self) -> None:
        import_stormpy(f"the peer {self.name}")

    def export(self, model: Model, query: str, folder: Path) -> None:
        """DRN has no variables, so every state expression that is not a plain label becomes one."""
        data = data_of(model)
        parsed, evaluator = parse_query(query, data), Evaluator(data, query)
        if parsed.sure or len(parsed.optimised) > 1 or not parsed.objectives:
            raise Declined("Storm is asked only about P terms, with one '=?' at most")
        labels: dict[str, Array] = {}

        def condition(node: Node) -> str:
            if node.op == "!":
                return condition(node.args[0].args[0]) if node.args[0].op == "!" else "!" + condition(node.args[0])
            mask = evaluator.states(node)
            if node == TRUE or not mask.any():
                return str(bool(mask.any())).lower()
            plain = node.op == "label" and re.fullmatch(r"(?!init$|smtmdp)[A-Za-z]\w*", node.value, re.ASCII)
            labels[name := node.value if plain else f"smtmdp_{len(labels)}"] = mask
            return f'"{name}"'

        def term(objective: Objective) -> str:
            path = objective.path
            if not isinstance(path, Until):
                raise Declined("Storm is asked only about F, G and U")
            bound = "" if path.steps is None else f"<={path.steps}"
            if path.negated and (path.hold != TRUE or bound):
                raise Declined("Storm has no negated until and no bounded G")
            text = f"F{bound} " if path.hold == TRUE else f"{condition(path.hold)} U{bound} "
            text = f"G {condition(Node('!', (path.goal,)))}" if path.negated else text + condition(path.goal)
            relation = OPPOSITE[objective.relation] if parsed.universal else objective.relation
            return f"P{relation}{'=?' if objective.threshold is None else objective.threshold} [ {text} ]"

        terms = ", ".join(map(term, parsed.objectives))
        alone = parsed.universal or (len(parsed.objectives) == 1 and parsed.optimised)
        files.write(folder / "storm.props", (terms if alone else f"multi({terms})") + "\n")
        files.write(folder / "model.drn", drn_text(replace(data, labels=labels, priority=None), []))

    def answer(self, model: Model, query: str, folder: Path) -> dict[str, Any]:
        stormpy, exact = import_stormpy(self.name), self.name != "storm"
        built = stormpy.build_model_from_drn[stormpy.Rational if exact else float](str(folder / "model.drn"))
        environment = stormpy.environments.exact() if exact else stormpy.environments.default(built)
        if self.name == "storm-smt":
            environment.modelchecker().multi().method = stormpy.environments.MultiObjectiveMethod.CONSTRAINT_BASED
        try:
            formula = stormpy.parse_property((folder / "storm.props").read_text())
            result = stormpy.model_checking(built, formula, only_initial_states=True, environment=environment)
        except (RuntimeError, stormpy.exceptions.StormError) as error:
            if _REFUSALS.search(str(error)):
                raise Declined(error) from None
            raise
        value = result[built.initial_states[0]]
        if isinstance(value, bool):
            return {"verdict": value}
        value = result.get_value(built.initial_states[0])
        return {"verdict": True, "values": [str(value) if exact else float(value)]}
