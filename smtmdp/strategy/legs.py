"""Spell out the timed legs of a machine as memory."""

from dataclasses import replace

from smtmdp.base import clock
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Rational
from smtmdp.core.model.transitions import Interner
from smtmdp.strategy.machine import Machine, Move, Node


def without_legs(machine: Machine) -> Machine:
    """A memory of the new machine is an old one, and the steps in a row that its leg has played."""
    memories, queue = Interner(), list[tuple[Node, int]]()
    rules: dict[Node, list[Move]] = {}
    then: dict[Node, int] = {}
    quotas: dict[Node, Rational] = {}
    until: dict[Node, int] = {}
    seen: set[Node] = set()

    def enter(node: Node, leg: int | None = None, waited: int = 0) -> int:
        timed = machine.legs.get(node)
        waited = waited if timed and timed.leg == leg else 0
        if timed and waited >= timed.patience and node in machine.then:
            node, waited = (node[0], machine.then[node]), 0
        memory = memories[node[1], waited]
        if (node[0], memory) not in seen:
            seen.add((node[0], memory))
            queue.append((node, waited))
        return memory

    initial = enter((machine.model.initial, machine.initial))
    for node, waited in clock.watched(queue):
        enforce("machine", len(queue) - len(machine.rules), "spelling out the legs of this strategy")
        new, leg = (node[0], memories[node[1], waited]), machine.legs[node].leg if node in machine.legs else None
        if node in machine.then and leg is None:
            then[new] = enter((node[0], machine.then[node]))
        if node in machine.until:
            until[new] = machine.until[node]
        if node in machine.quotas:
            quotas[new] = machine.quotas[node]
        for move in machine.rules.get(node, ()):
            following = {state: enter((state, own), leg, waited + 1) for state, own in move.following.items()}
            rules.setdefault(new, []).append(move._replace(following=following))
    return replace(machine, rules=rules, initial=initial, then=then, quotas=quotas, legs={}, until=until)
