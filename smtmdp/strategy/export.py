"""Machines and witnesses as tables and DOT, for people."""

from collections.abc import Callable, Iterator

import numpy as np

from smtmdp.base.layout import Block, Table, dot_quote
from smtmdp.base.rationals import brief
from smtmdp.core.arena.arena import FREEZE
from smtmdp.core.certificate.proofs import NEVER, QUOTA, Flow, Leg, Witness
from smtmdp.strategy.machine import Machine
from smtmdp.strategy.openings import OpeningTables
from smtmdp.strategy.play import PartPlayer, Player


def shape(witness: Witness) -> str:
    """The stopping rule, in words."""
    if witness.rule == NEVER:
        return f"never (it needs no counter{' after the last deadline' if witness.parts[0].opening else ''})"
    if witness.rule == QUOTA:
        return "quota (it plays each action an exact expected number of times, then plays safe)"
    prefixes = [part.prefix for part in witness.parts]
    steps = max(len(own.schedule) if isinstance(own, Flow) and own.schedule else own.bound or 0 for own in prefixes)
    unit = ("step" if steps == 1 else "steps") + (" from the last deadline" if witness.parts[0].opening else "")
    return f"counter (it plays safe after at most {brief(steps)} {unit})"


def machine_rows(machine: Machine) -> list[list[str]]:
    """A table with a heading. States in which there is nothing to choose or to remember are left out."""
    model, rows = machine.model, [["state", "memory", "action", "probability", "then"]]
    for (state, memory), moves in machine.rules.items():
        if len(model.transitions.choices(state)) > 1 or any(any(move.following.values()) for move in moves):
            for probability, choice, following in moves:
                then = ", ".join(f"memory {m} in {model.state_name(t)}" for t, m in following.items() if m)
                rows.append([model.state_name(state), str(memory), model.action_name(choice), brief(probability), then])
    plain = {1: "0", 3: "1", 4: ""}
    kept = [i for i in range(5) if i not in plain or any(row[i] != plain[i] for row in rows[1:])]
    return [[row[i] for i in kept] for row in rows]


def machine_blocks(machine: Machine) -> Iterator[Block]:
    rows = machine_rows(machine)
    if len(rows) == 1:
        yield "There is nothing to choose in any state that is reached."
        return
    yield Table(rows)
    if machine.memory > 1:
        yield "The memory is 0 after each step, unless 'then' says otherwise."


def witness_blocks(player: Player) -> Iterator[Block]:
    """The prefixes and the tails, for a strategy that is too long to unroll."""
    for number, own in enumerate(player.parts):
        if number:
            yield ""
        if len(player.parts) > 1:
            yield f"With probability {brief(own.part.weight)}:"
        yield from _part_blocks(own)


def _part_blocks(player: PartPlayer) -> list[Block]:
    arena, witness, tail = player.arena, player.part.prefix, player.tail
    copies: dict[int, list[int]] = {}
    for state in sorted({*player.amounts, *tail.states.tolist()}):
        copies.setdefault(int(arena.origin[state]), []).append(state)

    def name(state: int) -> str:
        same = copies[int(arena.origin[state])]
        return arena.model.state_name(arena.origin[state]) + (f" [memory {same.index(state)}]" if len(same) > 1 else "")

    def action(choice: int) -> str:
        if arena.choice_origin[choice] != FREEZE:
            return arena.action_name(choice)
        return f"(go on as {name(arena.successors(choice)[0])})"

    if witness.rule == QUOTA:
        first = "First, play in these proportions until a state's expected number of plays is used up:"
        heading, amounts = "expected plays", player.amounts
    else:
        limit = f", and after {brief(witness.bound)} steps at the latest" if witness.bound is not None else ""
        first = f"First, play with these probabilities. Move on with the probability that remains{limit}:"
        heading, amounts = "probability", {state: player.stationary(state) for state in player.amounts}
    early = [[name(s), action(c), brief(amount)] for s, own in amounts.items() for c, amount in own.items()]
    late = []
    for (state, mode), node in player.nodes.items():
        choice = int(tail.choices[node])
        switches = [(t, tail.switches[node, t]) for t in arena.successors(choice) if (node, t) in tail.switches]
        late.append([name(state), str(mode), action(choice), ", ".join(f"mode {m} in {name(t)}" for t, m in switches)])
    then = "From then on, play this. The mode is 0 at first, and after each step unless 'then' says otherwise:"
    parts: list[Block] = []
    if player.opening is not None:
        parts += [f"In the first {arena.horizon:,} steps, counted from 0, play this:", _opening(player.opening, name)]
        first = first.replace("First", "Then", 1)
    parts += [first, Table([["state", "action", heading], *early])] if early else []
    parts += [then, Table([["state", "mode", "action", "then"], *late])]
    parts += map(_leg_line, tail.legs)
    if any(len(same) > 1 for same in copies.values()):
        parts.append("The memory in brackets follows from the path so far; the exported machine spells it out.")
    return parts


def _leg_line(leg: Leg) -> str:
    giving_up = "" if leg.patience is None else f", or gives way to mode {leg.then} after {brief(leg.patience)} steps"
    return f"But mode {leg.mode} lasts until 'then' names another{giving_up}."


def _opening(tables: OpeningTables, name: Callable[[int], str]) -> Table:
    """States with nothing to choose are left out."""
    arena, rows = tables.arena, [["state", "steps", "action"]]
    for state in np.flatnonzero(tables.domain & (np.diff(arena.first_choice) > 1)).tolist():
        begin, number = 0, 0
        while begin < arena.horizon:
            choice, until = tables.stretch(state, number)
            steps = str(begin) if until == begin + 1 else f"{begin} to {until - 1}"
            rows.append([name(state), steps, arena.action_name(choice)])
            begin, number = until, number + 1
    return Table(rows)


def machine_dot(machine: Machine) -> str:
    model, numbers = machine.model, {key: i for i, key in enumerate(machine.rules)}
    lines = ["digraph strategy {", "  rankdir=LR;", "  start [shape=point];", "  start -> n0;"]
    remembers = machine.memory > 1
    for (state, memory), moves in machine.rules.items():
        node = f"n{numbers[state, memory]}"
        label = model.state_name(state) + (f"\nmemory {memory}" if remembers else "")
        lines.append(f"  {node} [label={dot_quote(label)}];")
        for i, (probability, choice, following) in enumerate(moves):
            label = model.action_name(choice) + ("" if probability == 1 else f" ({brief(probability)})")
            lines += [f"  {node}m{i} [shape=point];", f"  {node} -> {node}m{i} [label={dot_quote(label)}, dir=none];"]
            for t, chance in model.transitions.distribution(choice):
                lines.append(f"  {node}m{i} -> n{numbers[t, following[t]]} [label={dot_quote(brief(chance))}];")
    return "\n".join([*lines, "}\n"])
