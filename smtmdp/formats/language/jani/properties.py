"""JANI's own properties, as queries."""

from dataclasses import dataclass, replace

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.files import PathLike
from smtmdp.formats.language.jani.nodes import Node, read_document
from smtmdp.formats.language.jani.paths import QUANTITIES, PathTranslator, has_quantities, is_of_model
from smtmdp.formats.language.jani.schema import check_model, check_property
from smtmdp.formats.language.jani.wording import COUNTER, INFIX, Accumulation, Needs, Vocabulary, Wording
from smtmdp.formats.properties import Property, PropertyFile

_RELATIONS = {"<": "<", "≤": "<=", ">": ">", "≥": ">=", "=": "="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}
_FILTERS = {op: op for op in ("min", "max", "sum", "avg", "count", "argmin", "argmax")}
_FILTERS |= {"∀": "forall", "∃": "exists", "values": "printall"}
_UNARY = {"¬": "(!{})", "floor": "floor({})", "ceil": "ceil({})", "abs": "max({0}, -{0})"}
_TRUTHS = (*"¬∧∨⇒=≠<≤>≥UWRFG", "initial", "deadlock")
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
    for number, node in enumerate(document.each("properties"), 1):
        name, wording = None, Wording(vocabulary, number)
        try:
            name = node["name"].name()
            check_property(node)
            found.append(Translation(_Translator(wording).entry(name, node["expression"]), wording.needs))
        except (InputError, RecursionError) as error:
            reason = getattr(error, "problem", "its nesting is too deep")
            found.append(Translation(Property(name, "", reason), Needs()))
    return found


class _Translator(PathTranslator):
    def entry(self, name: str, node: Node) -> Property:
        """With one initial state, a filter over the initial ones is that state's own value, which has a strategy."""
        if node.op != "filter":
            return Property(name, self.query(node))
        if node["states"].op != "initial" or node["fun"].name() not in _OF_ONE_STATE:
            return Property(name, self.filter(node))
        own, op = self.query(node["values"]), _FILTERS[node["fun"].name()]
        several = None if op == "printall" or node["values"].op == "Multi" else f'filter({op}, {own}, "init")'
        return Property(name, own, of_several=several)

    def query(self, node: Node) -> str:
        if node.op == "Multi":
            kind = node["type"].among({"tradeoff": "multi", "lexicographic": "multilex"}, "type")
            return f"{kind}({', '.join(map(self.objective, node['properties']))})"
        if not has_quantities(node) and self.is_truth(node):
            return f"P>=1 [ {self.state_formula(node)} ]"
        return self.value(node)

    def condition(self, node: Node) -> str:
        return self.wording.condition(node) if is_of_model(node) else self.value(node)

    def value(self, node: Node) -> str:
        """Any expression about a state, as one operand."""
        op = node.op
        if is_of_model(node):
            return self.state_formula(node) if self.is_truth(node) else self.wording.constant(node)
        if op in ("initial", "deadlock"):
            return '"init"' if op == "initial" else '"deadlock"'
        if op in ("∀", "∃"):
            return f"{'A' if op == '∀' else 'E'} [ {self.path(node['exp'])} ]"
        if op in QUANTITIES:
            return self.term(node, f"{op[1:]}=?")
        if op == "filter":
            return self.filter(node)
        if bound := self.comparison(node):
            quantity, relation, threshold = bound
            direction = str(quantity.op)[1:]
            about_all = (direction == "min") == relation.startswith(">")
            return self.term(quantity, f"{'' if about_all else direction}{relation}{threshold}")
        return self.combined(node)

    def combined(self, node: Node) -> str:
        op = str(node.op)
        if op in INFIX:
            return f"({self.value(node['left'])} {INFIX[op]} {self.value(node['right'])})"
        if op in ("min", "max", "pow", "log"):
            return f"{op}({self.value(node['left'])}, {self.value(node['right'])})"
        if op == "ite":
            return f"({self.value(node['if'])} ? {self.value(node['then'])} : {self.value(node['else'])})"
        if op not in _UNARY:
            node.fail(f'"{shorten(op)}" is not supported around a probability, an expectation or a filter')
        return _UNARY[op].format(self.value(node["exp"]))

    def filter(self, node: Node) -> str:
        op = node["fun"].among(_FILTERS, "filter")
        return f"filter({op}, {self.value(node['values'])}, {self.state_formula(node['states'])})"

    def is_truth(self, node: Node) -> bool:
        """Of an expression without a probability, an expectation or a filter."""
        if node.op == "ite":
            return self.is_truth(node["then"])
        return isinstance(node.value, bool) or node.op in _TRUTHS or self.wording.vocabulary.is_boolean(node)

    def objective(self, member: Node) -> str:
        node, direction = member["exp"], member.get("opt")
        if node.op in QUANTITIES:
            named = {"min": "min", "max": "max"}
            return self.term(node, f"{node.op[1:] if direction is None else direction.among(named, 'direction')}=?")
        bound = self.comparison(node) or node.fail("expected a probability or an expectation, or a bound on one")
        quantity, relation, threshold = bound
        return self.term(quantity, relation + threshold)

    def comparison(self, node: Node) -> tuple[Node, str, str] | None:
        """A probability or an expectation, and the relation and the constant that bound it, if the node is that."""
        if node.op not in _RELATIONS:
            return None
        quantity, relation, threshold = node["left"], _RELATIONS[node.op], node["right"]
        if threshold.op in QUANTITIES:
            quantity, relation, threshold = threshold, _MIRRORED[relation], quantity
        if quantity.op not in QUANTITIES or not is_of_model(threshold) or self.wording.vocabulary.varies(threshold):
            return None
        if relation == "=":
            ends = {"0": "<=", "1": ">="} if quantity.op.startswith("P") else {}
            relation = ends.get(str(threshold.value).removesuffix(".0"), "")
        return (quantity, relation, self.constant(threshold)) if relation else None

    def average(self, node: Node, asked: str) -> str:
        """Unless it says otherwise, an average accumulates over both states and steps."""
        exp, says = node["exp"], node.get("accumulate") is not None
        if has_quantities(exp) or self.is_truth(exp):
            if says and "exit" not in [kind.value for kind in node.each("accumulate")]:
                node.fail('the share of a condition is supported only if it accumulates over "exit"')
            return f"S{asked} [ {self.state_formula(exp)} ]"
        earned = self.accumulation(node) if says else Accumulation(exp, on_exit=True, on_steps=True)
        if not (earned.on_exit or earned.on_steps):
            node.fail('an average must "accumulate" over "steps" or "exit"')
        return f"R{{{self.wording.reward(earned)}}}{asked} [ LRA ]"

    def term(self, node: Node, asked: str) -> str:
        if str(node.op).startswith("P"):
            return f"P{asked} [ {self.path(node['exp'])} ]"
        if str(node.op).startswith("S"):
            return self.average(node, asked)
        for key in ("time-instant", "reward-instants"):
            if node.get(key):
                node.fail(f"an expectation with a {key.removesuffix('s')} is not supported")
        earned, reach, instant = self.accumulation(node), node.get("reach"), node.get("step-instant")
        if reach and instant:
            node.fail('an expectation with both "reach" and "step-instant" is not supported')
        if earned.on_exit or earned.on_steps:
            path = f"F {self.state_formula(reach)}" if reach else f"C<={self.constant(instant)}" if instant else "C"
            earned = replace(earned, in_deadlocks=bool(reach))
        elif instant:
            earned, path = Accumulation(earned.expression, on_exit=True, on_steps=False), f"I={self.constant(instant)}"
        else:
            node.fail('an expectation without "accumulate" is supported only at a "step-instant"')
        return f"R{{{self.wording.reward(earned)}}}{asked} [ {path} ]"
