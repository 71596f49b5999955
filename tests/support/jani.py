"""Small JANI documents, with one location `l` unless they say otherwise."""


def op(name, *operands):
    return {"op": name, **dict(zip(("exp",) if len(operands) == 1 else ("left", "right"), operands, strict=True))}


def bounded(name, initial, low, high):
    kind = {"kind": "bounded", "base": "int", "lower-bound": low, "upper-bound": high}
    return {"name": name, "type": kind} if initial is None else {"name": name, "type": kind, "initial-value": initial}


def transient(name, kind):
    return {"name": name, "type": kind, "transient": True, "initial-value": False if kind == "bool" else 0}


def assign(ref, value, **members):
    return {"ref": ref, "value": value, **members}


def to(*assignments, p=1):
    return {"location": "l", "probability": {"exp": p}, "assignments": list(assignments)}


def edge(*destinations, guard=True, **members):
    return {"location": "l", "guard": {"exp": guard}, "destinations": list(destinations), **members}


def automaton(*edges, **members):
    return {"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": list(edges), **members}


def jani(variables, only, **members):
    document = {"jani-version": 1, "name": "m", "type": "mdp", "variables": variables, "automata": [only]}
    return document | {"system": {"elements": [{"automaton": "a"}]}} | members
