"""JANI's own properties, as queries. Each is about the model's one initial state."""

from dataclasses import dataclass
from typing import NoReturn

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.files import PathLike
from smtmdp.formats.language.jani.nodes import Node, read_document
from smtmdp.formats.language.jani.wording import COUNTER, Accumulation, Needs, RewardBound, Vocabulary, Wording
from smtmdp.formats.properties import Property, PropertyFile

_QUANTITIES = ("Pmin", "Pmax", "Emin", "Emax")
_TEMPORAL = ("U", "W", "R", "F", "G")
_CONNECTIVES = {"∧": "&", "∨": "|", "⇒": "=>"}
_RELATIONS = {"<": "<", "≤": "<=", ">": ">", "≥": ">=", "=": "="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}
_OF_ONE_STATE = ("values", "min", "max", "sum", "avg", "∀", "∃")  # the filters that give a single state's own value
_UNSUPPORTED = dict.fromkeys(("Smin", "Smax"), "long-run averages are not supported")
_UNSUPPORTED |= dict.fromkeys(
    (*_QUANTITIES, "∀", "∃", "filter", "Multi"), "nested or combined probabilities and expectations are not supported"
)


@dataclass(frozen=True)
class Translation:
    entry: Property
    needs: Needs


def jani_properties(path: PathLike) -> PropertyFile:
    """The properties of a JANI file. One that no query expresses carries the reason."""
    document = read_document(path)
    constants = document.named("constants")
    kinds = {name: node["type"].value for name, node in constants.items() if node.get("value") is None}
    types = {name: "double" if kind == "real" else "bool" if kind == "bool" else "int" for name, kind in kinds.items()}
    return PropertyFile(str(path), [translation.entry for translation in translations(document)], open=types)


def counters_in(text: str) -> dict[str, str]:
    """The constants that make a JANI model count the rewards that a query, or a certificate, bounds."""
    return dict.fromkeys(COUNTER.findall(text), "true")


def translations(document: Node) -> list[Translation]:
    vocabulary, found = Vocabulary(document), []
    for number, node in enumerate(document.each("properties"), 1):
        name, wording = None, Wording(vocabulary, number)
        try:
            name = node["name"].name()
            found.append(Translation(Property(name, _Translator(wording).query(node["expression"])), wording.needs))
        except (InputError, RecursionError) as error:
            reason = getattr(error, "problem", "its nesting is too deep")
            found.append(Translation(Property(name, "", reason), Needs()))
    return found


def _refuse(node: Node) -> NoReturn:
    reasons = [reason for op, reason in _UNSUPPORTED.items() if op in _operators(node)]
    node.fail(reasons[0] if reasons else "expected a probability or an expectation, or a bound on one")


def _operators(node: Node) -> set[str]:
    """All operators in an expression."""
    found, stack = set(), [node.value]
    while stack:
        value = stack.pop()
        if isinstance(value, dict):
            found.add(str(value.get("op")))
        stack += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return found


@dataclass(frozen=True)
class _Translator:
    wording: Wording

    def query(self, node: Node) -> str:
        if node.op == "filter":
            if node["states"].op != "initial":
                node.fail("a filter is supported only over the initial state")
            if node["fun"].name() not in _OF_ONE_STATE:
                node.fail(f"the filter {shorten(node['fun'].value)} is not supported")
            node = node["values"]
        if node.op == "Multi":
            kind = node["type"].among({"tradeoff": "multi", "lexicographic": "multilex"}, "type")
            return f"{kind}({', '.join(map(self.objective, node['properties']))})"
        if node.op in ("∀", "∃"):
            return f"{'A' if node.op == '∀' else 'E'} [ {self.path(node['exp'])} ]"
        if node.op in _QUANTITIES:
            return self.term(node, f"{node.op[1:]}=?")
        if not _operators(node) & _UNSUPPORTED.keys():
            return f"P>=1 [ {self.path(node)} ]"
        quantity, relation, threshold = self.comparison(node)
        direction = str(quantity.op)[1:]
        about_all = (direction == "min") == relation.startswith(">")
        return self.term(quantity, f"{'' if about_all else direction}{relation}{threshold}")

    def objective(self, member: Node) -> str:
        node, direction = member["exp"], member.get("opt")
        if node.op in _QUANTITIES:
            named = {"min": "min", "max": "max"}
            return self.term(node, f"{node.op[1:] if direction is None else direction.among(named, 'direction')}=?")
        quantity, relation, threshold = self.comparison(node)
        return self.term(quantity, relation + threshold)

    def comparison(self, node: Node) -> tuple[Node, str, str]:
        """A probability or an expectation, and the relation and threshold that bound it."""
        if node.op not in _RELATIONS:
            _refuse(node)
        quantity, relation, threshold = node["left"], _RELATIONS[node.op], node["right"]
        if threshold.op in _QUANTITIES:
            quantity, relation, threshold = threshold, _MIRRORED[relation], quantity
        if quantity.op not in _QUANTITIES:
            _refuse(quantity)
        if relation == "=":
            ends = {"0": "<=", "1": ">="} if quantity.op.startswith("P") else {}
            end = str(threshold.value).removesuffix(".0")
            relation = ends.get(end) or node.fail("only a probability can be tested for equality, with 0 or 1")
        return quantity, relation, self.constant(threshold)

    def constant(self, node: Node) -> str:
        return self.wording.constant(self.plain(node))

    def plain(self, node: Node) -> Node:
        """An expression that speaks of a single state."""
        if _operators(node) & _UNSUPPORTED.keys():
            _refuse(node)
        return node

    def term(self, node: Node, asked: str) -> str:
        if str(node.op).startswith("P"):
            return f"P{asked} [ {self.path(node['exp'])} ]"
        for key in ("time-instant", "reward-instants"):
            if node.get(key):
                node.fail(f"an expectation with a {key.removesuffix('s')} is not supported")
        earned, reach, instant = self.accumulation(node), node.get("reach"), node.get("step-instant")
        if reach and instant:
            node.fail('an expectation with both "reach" and "step-instant" is not supported')
        if earned.on_exit or earned.on_steps:
            path = f"F {self.path(reach)}" if reach else f"C<={self.constant(instant)}" if instant else "C"
        elif instant:
            earned, path = Accumulation(earned.expression, on_exit=True, on_steps=False), f"I={self.constant(instant)}"
        else:
            node.fail('an expectation without "accumulate" is supported only at a "step-instant"')
        return f"R{{{self.wording.reward(earned)}}}{asked} [ {path} ]"

    def accumulation(self, node: Node) -> Accumulation:
        kinds = {
            kind.among({k: k for k in ("steps", "exit", "time")}, "accumulation") for kind in node.each("accumulate")
        }
        if "time" in kinds and "exit" not in kinds:
            node.fail('no "time" passes in a model with discrete steps; accumulate over "steps" or "exit"')
        return Accumulation(self.plain(node["exp"]), "exit" in kinds, "steps" in kinds)

    def path(self, node: Node, nested: bool = False) -> str:
        if not _operators(node) & set(_TEMPORAL):
            return self.condition(node)
        if node.op == "¬":
            text = "!" + self.path(node["exp"], True)
        elif node.op in _CONNECTIVES:
            text = f"{self.path(node['left'], True)} {_CONNECTIVES[node.op]} {self.path(node['right'], True)}"
        elif node.op in _TEMPORAL:
            text = self.temporal(node, nested)
        else:
            _refuse(node)
        return f"({text})" if nested else text

    def condition(self, node: Node) -> str:
        if node.op in ("initial", "deadlock"):
            return '"init"' if node.op == "initial" else '"deadlock"'
        if _operators(node) & {"initial", "deadlock"} and node.op in (*_CONNECTIVES, "¬"):
            if node.op == "¬":
                return f"(!{self.condition(node['exp'])})"
            return f"({self.condition(node['left'])} {_CONNECTIVES[node.op]} {self.condition(node['right'])})"
        return self.wording.condition(self.plain(node))

    def temporal(self, node: Node, nested: bool) -> str:
        if node.get("time-bounds"):
            node.fail("time bounds are not supported; a model with discrete steps has step bounds")
        op, steps = str(node.op), node.get("step-bounds")
        last = self.path(node["exp" if op in "FG" else "right"], True)
        for bound in node.each("reward-bounds"):
            if nested or op not in "UF" or _operators(node["exp" if op == "F" else "right"]) & set(_TEMPORAL):
                node.fail("reward bounds are supported only on an outermost U or F with a condition as its goal")
            last = f"({last} & {self.within(bound)})"
        bounds = "" if steps is None else self.step_bounds(steps)
        if op in "FG" or (op == "U" and node["left"].value is True):
            return f"{op.replace('U', 'F')}{bounds} {last}"
        return f"{self.path(node['left'], True)} {op}{bounds} {last}"

    def ends(self, interval: Node) -> list[tuple[str, str]]:
        """The relations and numbers that bound an interval, the lower one first."""
        found = []
        for key, relation in (("lower", ">"), ("upper", "<")):
            end = interval.get(key)
            if end is not None:
                found.append((relation if interval.flag(f"{key}-exclusive") else relation + "=", self.constant(end)))
        return found or interval.fail('a bound needs "lower" or "upper"')

    def step_bounds(self, interval: Node) -> str:
        ends = self.ends(interval)
        if len(ends) == 1:
            relation, number = ends[0]
            return relation + (number if number.isdecimal() or number.startswith("(") else f"({number})")
        inward = {">": "+1", "<": "-1"}
        return "[" + ",".join(number + inward.get(relation, "") for relation, number in ends) + "]"

    def within(self, bound: Node) -> str:
        interval = bound["bounds"]
        ends, earned = self.ends(interval), self.accumulation(bound)
        counter = self.wording.counter(RewardBound(earned, interval.get("upper") or interval["lower"]))
        return " & ".join(counter + relation + number for relation, number in ends)
