"""The keys and features that JANI defines. Any other is refused, since it might change what the file means."""

from collections.abc import Mapping
from typing import NoReturn

from smtmdp.base.errors import shorten, suggest, warn
from smtmdp.formats.language.jani.nodes import Node

# A feature that we lack is refused where the file uses it. The last two are Storm's and Momba's.
_FEATURES = (
    *("arrays", "cvar-properties", "datatypes", "derived-operators", "edge-priorities", "functions"),
    *("hyperbolic-functions", "named-expressions", "nondet-selection", "quantile-properties", "state-exit-rewards"),
    *("tradeoff-properties", "trigonometric-functions", "multi-objective-properties", "x-momba-operators"),
)
_REMARKS = ("comment", "x-generator", "x-momba-anonymous", "x-momba-metadata", "x-momba-release")

Shape = Mapping[str, str]  # the kind of object under each key; "" if the reader looks at all of it, or at none


def _shape(plain: str = "", expressions: str = "", **others: str) -> Shape:
    nested = {key.replace("_", "-"): kind for key, kind in others.items()}
    return dict.fromkeys(plain.split(), "") | dict.fromkeys(expressions.split(), "expression") | nested


_DECLARED = {"variables": "variable", "functions": "function", "restrict_initial": "wrapped"}
_OBJECTS = {
    "model": _shape(
        "jani-version name metadata type features properties datatypes",
        actions="action",
        constants="constant",
        automata="automaton",
        system="system",
        **_DECLARED,
    ),
    "action": _shape("name"),
    "constant": _shape("name", "value", type="type"),
    "variable": _shape("name transient", "initial-value", type="type"),
    "function": _shape("name", "body", type="type", parameters="parameter"),
    "parameter": _shape("name", type="type"),
    "automaton": _shape("name initial-locations", locations="location", edges="edge", **_DECLARED),
    "location": _shape("name", transient_values="transient value"),
    "transient value": _shape("", "ref value"),
    "edge": _shape("location action", guard="wrapped", destinations="destination", assignments="assignment"),
    "destination": _shape("location", probability="wrapped", assignments="assignment"),
    "assignment": _shape("index", "ref value"),
    "wrapped": _shape("", "exp"),
    "system": _shape("automaton", elements="element", syncs="vector"),
    "element": _shape("automaton input-enable"),
    "vector": _shape("synchronise result"),
    "property": _shape("name", "expression"),
    "interval": _shape("lower-exclusive upper-exclusive", "lower upper"),
    "reward bound": _shape("accumulate", "exp", bounds="interval"),
    "objective": _shape("opt", "exp"),
}
_TYPES = {"bounded": _shape("kind base", "lower-bound upper-bound"), "array": _shape("kind", base="type")}
_BOUNDS = {"step_bounds": "interval", "time_bounds": "interval", "reward_bounds": "reward bound"}
_OPERATORS = {
    op: shape
    for ops, shape in {
        "∨ ∧ ⇒ = ≠ < ≤ > ≥ + - * / % pow log min max": _shape("op", "left right"),
        "¬ floor ceil abs sgn trc sin cos exp Pmin Pmax ∀ ∃": _shape("op", "exp"),
        "ite": _shape("op", "if then else"),
        "aa": _shape("op", "exp index"),
        "av": _shape("op", "elements"),
        "ac": _shape("op var", "length exp"),
        "call": _shape("op function", "args"),
        "filter": _shape("op fun", "values states"),
        "Emin Emax": _shape("op accumulate reward-instants", "exp reach step-instant time-instant"),
        "Smin Smax": _shape("op accumulate", "exp"),
        "U W R": _shape("op", "left right", **_BOUNDS),
        "F G": _shape("op", "exp", **_BOUNDS),
        "initial deadlock": _shape("op"),
        "Multi": _shape("op type", properties="objective"),
    }.items()
    for op in ops.split()
}
_REFUSED_KEYS = {
    "priority": 'priorities on edges (the feature "edge-priorities") are not supported; write them into the guards',
    "rate": "rates, and the weights of a Markov chain's edges, are not supported",
    "time-progress": 'only timed models have "time-progress", and those are not supported',
}
_REFUSED_OPERATORS = {
    op: owner
    for ops, owner in {
        "der timelock": "timed and hybrid models",
        "da dv oa ov empty": 'the feature "datatypes"',
        "nondet": 'the feature "nondet-selection"',
        "tan cot sec csc asin acos atan acot asec acsc": 'the feature "trigonometric-functions", of which we have only'
        " sin and cos",
        "sinh cosh tanh coth sech csch asinh acosh atanh acoth asech acsch": 'the feature "hyperbolic-functions"',
        "CVaRmin CVaRmax": 'the feature "cvar-properties", on conditional values at risk',
    }.items()
    for op in ops.split()
}


def check_model(document: Node) -> None:
    """Check all of a file but its properties."""
    version = document.get("jani-version")
    if version is not None and str(version.value) not in ("1", "1.0"):
        version.expected("the jani-version 1")
    for feature in document.each("features"):
        if feature.name() not in _FEATURES:
            advice = suggest(feature.name(), _FEATURES, "known features")
            feature.fail(f'the feature "{shorten(feature.value)}" is not supported; {advice}')
    _check(document, "model", lazy=True)


def check_property(node: Node) -> None:
    _check(node, "property", lazy=False)


def refuse_operator(node: Node) -> NoReturn:
    if "distribution" in node.value:
        node.fail(f"sampling from a distribution ({shorten(node['distribution'].value)}) is not supported")
    op = node["op"].name()
    if op in _OPERATORS:
        node.fail(f'the operator "{op}" belongs to properties, and is not supported here')
    owner = f"; it belongs to {_REFUSED_OPERATORS[op]}" if op in _REFUSED_OPERATORS else ""
    node.fail(f'the operator "{shorten(op)}" is not supported{owner}')


def _check(root: Node, kind: str, lazy: bool) -> None:
    """If `lazy`, an unknown operator is left to the reader, which refuses it only if it is ever needed."""
    stack, remarked = [(root, kind)], set(_REMARKS)
    while stack:
        node, kind = stack.pop()
        if isinstance(node.value, list):
            stack += [(item, kind) for item in node][::-1]
            continue
        if not isinstance(node.value, dict):
            continue
        shape = _shape_of(node, kind)
        if shape is None:
            if not lazy:
                refuse_operator(node)
            continue
        for key, value in node.value.items():
            if value is None or key in remarked:
                continue
            if key.startswith("x-"):
                remarked.add(key)
                warn(f'{node[key]}: the key "{shorten(key)}" is another tool\'s own, and is ignored')
            elif key not in shape:
                unknown = f'JANI has no key "{shorten(key)}" here; {suggest(key, shape, "keys")}'
                node[key].fail(_REFUSED_KEYS.get(key, unknown))
            elif shape[key] and isinstance(value, dict | list):
                stack.append((node[key], shape[key]))


def _shape_of(node: Node, kind: str) -> Shape | None:
    if kind == "type":
        return _TYPES.get(node["kind"].name())
    if kind != "expression":
        return _OBJECTS[kind]
    if "constant" in node.value:
        return _shape("constant")
    if node.op == "-" and "left" not in node.value:  # Storm's negation
        return _OPERATORS["¬"]
    return _OPERATORS.get(node.op or "")
