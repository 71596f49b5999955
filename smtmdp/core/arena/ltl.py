"""LTL formulas and HOA files, through Spot.

No user text reaches Spot as a file name or a command: formulas are built as trees over atoms p0, p1, ..., and
automata are parsed from a string.
"""

import math
from typing import Any

from smtmdp.base.errors import InvalidCertificate, QueryError, require_extra, shorten, suggest
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array
from smtmdp.core.arena.automata import Automaton, Cube
from smtmdp.core.arena.hoa import read_hoa
from smtmdp.core.model.model import normal
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import Node, parse_expression
from smtmdp.core.query.query import Language, Window

_FORM = ("parity max even", "deterministic", "complete", "state-based", "colored")
_OPERATORS = {"!": "Not", "=>": "Implies", "<=>": "Equiv", **{op: op for op in "FGXUWR"}}
_MAX_COLOURS = 32  # of Spot as it is distributed


def automaton_for(term: Language, evaluator: Evaluator, claimed: Automaton | None) -> tuple[Automaton, list[Array]]:
    """An automaton for the term, and the masks of its atoms. A `claimed` one is used if its language is right."""
    spot = require_extra("spot", "ltl", "this LTL formula or HOA automaton")
    try:
        if term.formula.op == "hoa":
            source = read_hoa(spot, term.formula.value, evaluator.model.folder)
            names = [atom.ap_name() for atom in source.ap()]
            order = sorted(names)
            atoms = [_proposition(name, term.formula, evaluator) for name in order]
        else:
            nodes: dict[Node, int] = {}
            source = _formula(spot, term.formula, nodes, evaluator)
            order = [f"p{i}" for i in range(len(nodes))]
            atoms = [evaluator.states(node) for node in nodes]
        if claimed is None:
            made = spot.postprocess(source, *_FORM) if term.formula.op == "hoa" else spot.translate(source, *_FORM)
            return _from_spot(spot, made, order), atoms
        graph = _to_spot(spot, claimed, order)
        if not (spot.is_deterministic(graph) and spot.is_complete(graph)):
            raise InvalidCertificate("automaton", "the certificate's automaton is not deterministic and complete")
        if not spot.are_equivalent(graph, source):
            raise InvalidCertificate("automaton", "the certificate's automaton accepts another language than the query")
        return claimed, atoms
    except RuntimeError as error:
        if isinstance(error, RecursionError) or type(error) is not RuntimeError:
            raise
        evaluator.fail(term.formula, f"Spot cannot handle this objective: {shorten(error, 200)}")


def _formula(spot: Any, node: Node, atoms: dict[Node, int], evaluator: Evaluator) -> Any:
    """Atoms are the largest parts without a temporal operator, numbered from the left, negations stripped."""
    make = spot.formula
    if node.op == "constant":
        return make.tt() if node.value else make.ff()
    if not node.temporal and node.op != "!":
        return make.ap(f"p{atoms.setdefault(node, len(atoms))}")
    if node.op not in (*_OPERATORS, "&", "|"):
        evaluator.fail(node, "a temporal operator cannot stand inside an expression")
    args = [_formula(spot, arg, atoms, evaluator) for arg in node.args]
    if node.op in ("&", "|"):
        return (make.And if node.op == "&" else make.Or)(args)
    if node.value is None:
        return getattr(make, _OPERATORS[node.op])(*args)
    if node.op == "X":
        evaluator.fail(node, "X takes no step bound")
    windows = (part.value for part in node.walk() if isinstance(part.value, Window))
    unrolling = math.prod(max(window.first, window.last or 1) for window in windows)
    enforce("nesting", unrolling, "query: the product of the nested step bounds in an LTL formula")
    left, right = args[0], args[-1]
    if node.op in ("F", "U"):
        return _unrolled(make, make.tt() if node.op == "F" else left, right, node.value)
    hold = {"G": make.tt(), "R": make.Not(left), "W": make.Not(right)}[node.op]
    goal = make.Not(make.Or([left, right]) if node.op == "W" else right)
    return make.Not(_unrolled(make, hold, goal, node.value))


def _unrolled(make: Any, hold: Any, goal: Any, window: Window) -> Any:
    """`hold U goal`, with the goal inside the window."""
    formula = make.U(hold, goal) if window.last is None else goal
    for _ in range(window.first, window.last or 0):
        formula = make.Or([goal, make.And([hold, make.X(formula)])])
    for _ in range(window.first):
        formula = make.And([hold, make.X(formula)])
    return formula


def _proposition(name: str, where: Node, evaluator: Evaluator) -> Array:
    """A proposition of a HOA file is a label or, failing that, a state expression."""
    labels = evaluator.model.labels
    if normal(name) in labels:
        return labels[normal(name)]
    try:
        return Evaluator(evaluator.model, name).states(parse_expression(name))
    except QueryError:
        evaluator.fail(where, f'the proposition "{shorten(name)}" is no label; {suggest(name, labels, "labels")}')


def _from_spot(spot: Any, automaton: Any, atoms: list[str]) -> Automaton:
    if not spot.is_deterministic(automaton):
        automaton = spot.postprocess(spot.tgba_determinize(automaton), *_FORM)
    initial = automaton.get_init_state_number()
    states = sorted(range(automaton.num_states()), key=lambda state: state != initial)
    number = {state: i for i, state in enumerate(states)}
    acceptance = automaton.acc()
    priorities, edges = [], []
    for state in states:
        marks = automaton.state_acc_sets(state)
        colour = max(marks.sets(), default=-1)
        priorities.append(2 * (colour + 1) + (not acceptance.accepting(marks)))
        edges.append(
            tuple(
                (cube, number[edge.dst])
                for edge in automaton.out(state)
                for cube in _cubes(spot, spot.bdd_to_formula(edge.cond), atoms)
            )
        )
    return Automaton(tuple(_compress(priorities)), tuple(edges))


def _compress(priorities: list[int]) -> list[int]:
    """The least priorities with the same order and parities."""
    least, level = {}, 0
    for priority in sorted(set(priorities)):
        level += (priority - level) % 2
        least[priority] = level
    return [least[priority] for priority in priorities]


def _cubes(spot: Any, guard: Any, atoms: list[str]) -> list[Cube]:
    """Spot gives guards in disjunctive normal form."""

    def literal(part: Any) -> int:
        return -literal(part[0]) if part._is(spot.op_Not) else atoms.index(part.ap_name()) + 1

    if guard.is_ff() or guard.is_tt():
        return [()] * guard.is_tt()
    terms = list(guard) if guard._is(spot.op_Or) else [guard]
    return [tuple(sorted(map(literal, term if term._is(spot.op_And) else [term]), key=abs)) for term in terms]


def _to_spot(spot: Any, automaton: Automaton, atoms: list[str]) -> Any:
    priorities = _compress(list(automaton.priorities))
    colours = max(priorities) + 1
    literals = (literal for edges in automaton.edges for guard, _ in edges for literal in guard)
    if colours > _MAX_COLOURS or not all(0 < abs(literal) <= len(atoms) for literal in literals):
        raise InvalidCertificate("automaton", "the automaton has too many priorities, or atoms that the query lacks")
    graph = spot.make_twa_graph(spot._bdd_dict)
    buddy = require_extra("spot.buddy", "ltl", "Spot")
    variables = [graph.register_ap(spot.formula.ap(atom)) for atom in atoms]
    graph.set_acceptance(colours, spot.acc_code.parity(True, False, colours))
    graph.new_states(len(priorities))
    graph.set_init_state(0)
    for state, edges in enumerate(automaton.edges):
        for guard, successor in edges:
            condition = buddy.bddtrue
            for literal in guard:
                condition &= (buddy.bdd_ithvar if literal > 0 else buddy.bdd_nithvar)(variables[abs(literal) - 1])
            if condition != buddy.bddfalse:
                graph.new_edge(state, successor, condition, [priorities[state]])
    graph.merge_edges()
    return graph
