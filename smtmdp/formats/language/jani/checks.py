"""The rules of JANI that concern several automata at once, and the cases on which it is silent."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain
from operator import or_

import numpy as np

from smtmdp.base.errors import shorten, warn
from smtmdp.core.expression.terms import BOOL, Term, apply, failure
from smtmdp.formats.language.explorer import Explored, count_initial_states
from smtmdp.formats.language.jani.automata import Instance, Setting
from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.network import ONE, TRUE, ZERO, Network


def location_checks(instances: Sequence[Instance]) -> Iterator[Term]:
    """Terms that are faults in a state whose locations give a transient variable two values, or one out of bounds."""
    by_variable: dict[str, list[Setting]] = defaultdict(list)
    most = Counter[str]()  # how many values a variable may get at once
    for instance in instances:
        most += reduce(or_, (Counter(setting.variable for setting in own) for own in instance.settings))
        for setting in chain.from_iterable(instance.settings):
            by_variable[setting.variable].append(setting)
            if any(part.op == "fail" for part in (setting.value, *setting.value.args)):
                yield apply("?", setting.condition, apply("=", setting.value, setting.value), TRUE)
    for name, settings in by_variable.items():
        if most[name] > 1:
            count = apply("+", *(apply("?", setting.condition, ONE, ZERO) for setting in settings))
            problem = f"the current locations set the transient variable {shorten(name)} twice; keep one value"
            yield apply("?", apply(">", count, ONE), failure(problem, BOOL, settings[-1].at), TRUE)


def local_restriction(instance: Instance) -> Term:
    """An automaton's "restrict-initial" has no effect on global variables, so its parts on them alone are left out."""
    whole, kept = instance.restriction, []
    for part in whole.args if whole.op == "&" else [whole]:
        if part.variables() and not part.variables() & instance.own:
            problem = 'an automaton\'s "restrict-initial" has no effect on global variables, though tools differ'
            warn(f"{part.at}: {problem}; move this to the model's")
        else:
            kept.append(part)
    return apply("&", *kept, at=whole.at)


def check_global_starts(document: Node, globally: Network, explored: Explored) -> None:
    """Each start that is possible `globally` must have values of the local variables to go with it."""
    names = [declared.name for declared in globally.variables if declared.initial is None]
    starts = np.column_stack([explored.model.variables[name][: len(explored.initial)] for name in names])
    if len(np.unique(starts, axis=0)) < count_initial_states(globally):
        problem = 'an automaton\'s "restrict-initial" cannot be met for some initial values of the global variables'
        document["automata"].fail(f"{problem}, and must not restrict those; exclude them in the model's own")


def warn_of_transient_probabilities(network: Network) -> None:
    in_locations = {name for automaton in network.automata for place in automaton.locations for name in place.values}
    edges = [edge for automaton in network.automata for edge in automaton.edges] if in_locations else []
    for edge in edges:
        if any(end.probability.variables() & in_locations for end in edge.destinations):
            problem = "a probability sees the value that a location gives a transient variable"
            warn(f"{edge.at}: {problem}; JANI leaves that open, and Storm takes the initial value")
            return
