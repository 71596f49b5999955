"""Put the same question to both checkers: `smtmdp.check` and the verifier."""

import copy
import json
import random
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from unittest import mock

import smtmdp
from smtmdp.solver.search import arenas
from smtmdp.verifier.certificates import verify
from smtmdp.verifier.formulas import Formulas
from smtmdp.verifier.model import read_model
from smtmdp.verifier.rules import Invalid, Unreadable
from smtmdp.verifier.syntax import parse
from support.mutation import damage_json, places


def first(model, certificate):
    """ "valid", "unreadable", or the rule that is broken."""
    try:
        smtmdp.check(model, certificate)
    except smtmdp.InvalidCertificate as error:
        return error.rule
    except smtmdp.InputError:
        return "unreadable"
    return "valid"


def second(document, certificate):
    try:
        verify(document, certificate, Path())
    except Invalid as error:
        return error.rule
    except Unreadable:
        return "unreadable"
    return "valid"


def status(outcome):
    return outcome if outcome in ("valid", "unreadable") else "invalid"


def saved(result):
    return json.loads(json.dumps(result.certificate))


def first_arena(result):
    arena = result._checked.arena

    def sets(masks):
        return [{state for state, member in enumerate(mask) if member} for mask in masks.tolist()]

    return {
        "priority": arena.priority.tolist(),
        "first_choice": arena.first_choice.tolist(),
        "edges": [list(arena.distribution(choice)) for choice in range(arena.choice_count)],
        "gains": arena.gains[arena.gain].T.tolist(),
        "unpaid": sets(arena.unpaid),
        "owing": sets(arena.owed),
        "start": list(arena.start),
        "rates": {term: arena.rates[arena.gain, term].tolist() for term in arena.averages},
        "home": sets(arena.home[None])[0],
        "deadlines": {term: deadline.steps for term, deadline in arena.deadlines.items()},
    }


def second_arena(document, certificate):
    model = read_model(document, listed=False)
    formulas = Formulas(model, list(certificate.get("lemmas", [])), Path())
    arena = formulas.arena(parse(certificate["query"], model), model.initial, certificate)
    return {
        "priority": arena.priority,
        "first_choice": arena.first_choice,
        "edges": [list(arena.edges(choice)) for choice in range(len(arena.owner))],
        "gains": arena.gains,
        "unpaid": arena.unpaid,
        "owing": arena.owing,
        "start": arena.start(),
        "rates": arena.rates,
        "home": arena.home,
        "deadlines": {i: term.deadline for i, term in enumerate(arena.query.terms) if term.deadline},
    }


def mutant(certificate, generator):
    """Most mutants keep the format, so that they reach the rules."""
    if generator.random() < 0.3:
        return damage_json(certificate, generator)
    changed = copy.deepcopy(certificate)
    leaves = [(parent, key) for parent, key in places(changed) if isinstance(parent[key], int | str)]
    leaves = [(parent, key) for parent, key in leaves if parent is not changed.get("model")]
    parent, key = generator.choice([(parent, key) for parent, key in leaves if key not in ("format", "version")])
    old = parent[key]
    if isinstance(old, bool):
        parent[key] = not old
    elif isinstance(old, int):
        parent[key] = generator.choice([old + 1, max(old - 1, 0), old + 2, 0, generator.randrange(8)])
    elif key == "query":
        swaps = [
            (">=", ">"),
            ("<=", "<"),
            ("max", "min"),
            ("F ", "G "),
            ('"a"', '"b"'),
            ("!", ""),
            ("multi", "multilex"),
        ]
        before, after = generator.sample(generator.choice(swaps), 2)
        parent[key] = old.replace(before, after, 1)
    elif old.lstrip("-").replace("/", "").isdigit():
        number, step = Fraction(old), Fraction(generator.choice([1, -1]), generator.choice([1, 2, 10**30]))
        parent[key] = str(generator.choice([number + step, number + step, 2 * number, number / 2, -number, 0]))
    else:
        parent[key] = generator.choice(["never", "counter", "quota", "bound", "parity", "inf", "1"])
    return changed


def random_model(generator):
    names = generator.sample(["s", "t", "u", "v10", "v2", "W", "é"], generator.randint(1, 5))
    states, rewards = {}, {name: {"states": {}, "actions": {}} for name in ("r", "q", "n")}
    for name in names:
        actions = {}
        for action in generator.sample(["go", "back", "wait"], generator.choice([1, 1, 2, 2, 3])):
            drawn = generator.choices(names, k=generator.choice([1, 1, 2, 3]))
            actions[action] = {t: str(Fraction(drawn.count(t), len(drawn))) for t in drawn}
        states[name] = {
            "priority": generator.choice([0, 0, 1, 1, 2, 3, 6]),
            "labels": [label for label in "abc" if generator.random() < 0.45],
            "variables": {"x": generator.randint(-1, 3), "on": generator.random() < 0.5},
            "actions": actions,
        }
        for reward, sign in zip(rewards.values(), (1, 1, -1), strict=True):
            reward["states"][name] = generator.choice([0, 0, 0, 1, sign])
            reward["actions"][name] = {action: generator.choice([0, 0, 0, 2 * sign, "1/2"]) for action in actions}
    top = {"format": "smtmdp-model", "version": 2, "initial": names[0], "labels": ["a", "b", "c"]}
    return top | {"definitions": {"N": "2", "far": "x>=N"}, "states": states, "rewards": rewards}


_CONDITIONS = ['"a"', '"b"', '"c"'] * 5 + ['!"a"', '!"b"', '!!"a"', "true", "false", "far", "x>=N", "on", "x>=2.0"]
_CONDITIONS += ['("a" & "b" & on)', '(("a" & "b") & on)', '(!"a" & !"b")', "(6/x=3 & x!=0)", "(on ? x : -x)<1"]
_CONDITIONS += ["mod(x,2)=1", '("a" => on)', "pow(2,x/2)>1.5", "floor(x/2)=0 | on"]
_BOUNDS = [""] * 10 + ["<=1", "<=2", "<=N", "<3", "<=0", ">=1", ">0", "=2", "[1,2]", "[0,2]"]


def random_path(generator, depth):
    def inner():
        return f"({random_path(generator, generator.randrange(depth))})"

    if depth == 0:
        return generator.choice(_CONDITIONS) if generator.random() < 0.97 else f"({random_condition(generator)})"
    kind, bound = generator.choice([*"FFFGGUUWRX!!&&|", "=>", "<=>", "G F", "F G"]), generator.choice(_BOUNDS)
    if kind in ("F", "G"):
        return f"{kind}{bound} {inner()}"
    if kind in ("U", "W", "R"):
        return f"{inner()} {kind}{bound} {inner()}"
    if kind in ("X", "!", "G F", "F G"):
        return f"{kind} {inner()}"
    return f" {kind} ".join(inner() for _ in range(generator.choice([2, 2, 2, 3]) if kind in "&|" else 2))


def random_term(generator, asked, letters="PPPPPPRRRRS"):
    letter = generator.choice(letters)
    head = generator.choice(["min=?", "max=?"]) if asked else generator.choice(["<=", "<", ">=", ">"])
    if letter == "R":
        paths = ["C", "C", "C", "C<=2", "C<1", "I=1", "I=2", "S", "S", 'F "a"', 'F "b"', random_path(generator, 2)]
        name = generator.choice(["", '{"r"}', '{"q"}', "{2}", '{"n"}'])
        return (
            f"R{name}{head}{'' if asked else generator.choice(['0', '1', '5/2', '2*N'])} [ {generator.choice(paths)} ]"
        )
    path = random_whole_path(generator) if letter == "P" else generator.choice(_CONDITIONS)
    return f"{letter}{head}{'' if asked else generator.choice(['0', '1', '1/2', '0.25'])} [ {path} ]"


def random_whole_path(generator):
    if generator.random() < 0.15:
        return generator.choice(["parity", "!parity", "!!parity", 'parity("a", "b", "c")', 'parity(true, "a")'])
    return random_path(generator, generator.choice([0, 1, 1, 1, 1, 2, 2, 3]))


def random_condition(generator):
    """One with an operator or a filter."""
    forms = [
        lambda: random_term(generator, asked=False),
        lambda: random_term(generator, asked=False),
        lambda: f"{generator.choice('AE')} [ {random_whole_path(generator)} ]",
        lambda: f"{generator.choice(_CONDITIONS)} {generator.choice(['&', '|', '=>'])} !{random_condition(generator)}",
        lambda: f"({random_number(generator)}) {generator.choice(['<', '>=', '='])} {generator.choice(['1/2', '1'])}",
        lambda: f"filter({generator.choice(['forall', 'exists', 'first'])}, {random_condition(generator)}, x>=0)",
        lambda: f"filter({generator.choice(['argmin', 'argmax'])}, {random_number(generator)})",
    ]
    return generator.choice(forms)()


def random_number(generator):
    forms = [lambda: random_term(generator, asked=True)] * 4 + [
        lambda: f"({random_number(generator)}) {generator.choice('+-*/')} ({random_number(generator)})",
        lambda: f"{generator.choice(['min(x, ', 'floor(', '(on ? 2 : ', '(1 - '])}{random_number(generator)})",
        lambda: f"filter({generator.choice(['min', 'max', 'sum', 'avg', 'first'])}, {random_number(generator)}, !on)",
        lambda: f"filter(count, {random_condition(generator)})",
    ]
    return generator.choice(forms)()


def random_query(generator):
    kind = generator.random()
    if kind < 0.1:
        return generator.choice([random_condition, random_number])(generator)
    if kind < 0.2:
        formula = generator.choice([random_condition, random_number, random_number])(generator)
        return f"filter({generator.choice(['print', 'printall', 'range', 'argmax'])}, {formula})"
    if kind < 0.3:
        return random_term(generator, asked=generator.random() < 0.5)
    terms = [random_term(generator, generator.random() < 0.4) for _ in range(generator.choice([0, 1, 1, 2, 2, 2, 3]))]
    terms += [f"A [ {random_whole_path(generator)} ]" for _ in range(generator.choice([0, 0, 1, 1, 1, 2, 3]))]
    if generator.random() < 0.05:
        terms.append(f"A [ parity & ({random_whole_path(generator)}) ]")
    generator.shuffle(terms)
    return f"{generator.choice(['multi'] * 3 + ['multilex'])}({', '.join(terms)})"


def random_instance(seed):
    """A model as JSON, the model, and the result of a random query that smtmdp takes. Half may have deadlines."""
    generator = random.Random(seed)
    document = random_model(generator)
    if generator.random() < 0.05:
        document["initial"] = list(document["states"])[:2]
    model = smtmdp.load(document)
    while True:
        options = generator.choice([{}] * 6 + [{"precision": "1/100"}, {"epsilon": "1/9"}])
        with mock.patch.object(arenas, "COUNTED", generator.choice([0, 1000])), suppress(smtmdp.InputError):
            return document, model, smtmdp.solve(model, random_query(generator), engine="sparse", timeout=60, **options)


def difference(certificate, changed, one, other):
    """How two outcomes for a mutant differ: not at all, in the "rule", in the "verdict", or as is documented."""
    if one == other:
        return None
    if status(one) == status(other):
        return "rule"
    if str(changed.get("version")) in ("1", "2"):
        return "older version"
    if one == "automaton" and "automata" in json.dumps(certificate):
        return "trusted automaton"
    if other == "valid" and _without_tolerances(changed) == _without_tolerances(certificate):
        return "broken tolerance"
    unevaluated = "proof" not in certificate and len(certificate.get("lemmas", ())) < certificate["query"].count(" [ ")
    if (one, other) == ("claim", "valid") and unevaluated and changed | {"query": certificate["query"]} == certificate:
        return "unevaluated operator"
    return "verdict"


def _without_tolerances(certificate):
    return re.sub(r'"tolerance": "[^"]*"', "", json.dumps(certificate))
