"""JANI's own properties, as queries. Each is about the model's one initial state."""

from collections import Counter
from dataclasses import dataclass

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.files import PathLike
from smtmdp.formats.language.jani.nodes import Node, read_document
from smtmdp.formats.language.jani.paths import QUANTITIES, PathTranslator, has_quantities, refuse
from smtmdp.formats.language.jani.schema import check_model, check_property
from smtmdp.formats.language.jani.wording import COUNTER, Accumulation, Needs, Vocabulary, Wording
from smtmdp.formats.properties import Property, PropertyFile

_RELATIONS = {"<": "<", "≤": "<=", ">": ">", "≥": ">=", "=": "="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}
_OF_ONE_STATE = ("values", "min", "max", "sum", "avg", "∀", "∃")  # the filters that give a single state's own value


@dataclass(frozen=True)
class Translation:
    entry: Property
    needs: Needs


def jani_properties(path: PathLike) -> PropertyFile:
    """The properties of a JANI file. One that no query expresses carries the reason."""
    document = read_document(path)
    check_model(document)
    constants = document.named("constants")
    kinds = {name: node["type"].value for name, node in constants.items() if node.get("value") is None}
    types = {name: "double" if kind == "real" else "bool" if kind == "bool" else "int" for name, kind in kinds.items()}
    return PropertyFile(str(path), [translation.entry for translation in translations(document)], open=types)


def counters_in(text: str) -> dict[str, str]:
    """The constants that make a JANI model count the rewards that a query, or a certificate, bounds."""
    return dict.fromkeys(COUNTER.findall(text), "true")


def translations(document: Node) -> list[Translation]:
    vocabulary, found = Vocabulary(document), []
    names = Counter(str(node.value.get("name")) for node in document.each("properties") if isinstance(node.value, dict))
    for number, node in enumerate(document.each("properties"), 1):
        name, wording = None, Wording(vocabulary, number)
        try:
            name = node["name"].name()
            if names[name] > 1:
                node.fail(f'two properties are named "{shorten(name)}"; rename one')
            check_property(node)
            found.append(Translation(Property(name, _Translator(wording).query(node["expression"])), wording.needs))
        except (InputError, RecursionError) as error:
            reason = getattr(error, "problem", "its nesting is too deep")
            found.append(Translation(Property(name, "", reason), Needs()))
    return found


class _Translator(PathTranslator):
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
        if node.op in QUANTITIES:
            return self.term(node, f"{node.op[1:]}=?")
        if not has_quantities(node):
            return f"P>=1 [ {self.state_formula(node)} ]"
        quantity, relation, threshold = self.comparison(node)
        direction = str(quantity.op)[1:]
        about_all = (direction == "min") == relation.startswith(">")
        return self.term(quantity, f"{'' if about_all else direction}{relation}{threshold}")

    def objective(self, member: Node) -> str:
        node, direction = member["exp"], member.get("opt")
        if node.op in QUANTITIES:
            named = {"min": "min", "max": "max"}
            return self.term(node, f"{node.op[1:] if direction is None else direction.among(named, 'direction')}=?")
        quantity, relation, threshold = self.comparison(node)
        return self.term(quantity, relation + threshold)

    def comparison(self, node: Node) -> tuple[Node, str, str]:
        """A probability or an expectation, and the relation and threshold that bound it."""
        if node.op not in _RELATIONS:
            refuse(node)
        quantity, relation, threshold = node["left"], _RELATIONS[node.op], node["right"]
        if threshold.op in QUANTITIES:
            quantity, relation, threshold = threshold, _MIRRORED[relation], quantity
        if quantity.op not in QUANTITIES:
            refuse(quantity)
        if relation == "=":
            ends = {"0": "<=", "1": ">="} if quantity.op.startswith("P") else {}
            end = str(threshold.value).removesuffix(".0")
            relation = ends.get(end) or node.fail("only a probability can be tested for equality, with 0 or 1")
        return quantity, relation, self.constant(threshold)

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
            path = f"F {self.state_formula(reach)}" if reach else f"C<={self.constant(instant)}" if instant else "C"
        elif instant:
            earned, path = Accumulation(earned.expression, on_exit=True, on_steps=False), f"I={self.constant(instant)}"
        else:
            node.fail('an expectation without "accumulate" is supported only at a "step-instant"')
        return f"R{{{self.wording.reward(earned)}}}{asked} [ {path} ]"
