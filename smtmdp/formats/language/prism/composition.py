"""Which commands of which modules are taken together, and in which order their choices come."""

from collections.abc import Sequence
from typing import NoReturn

from smtmdp.base.errors import InputError, LimitExceeded, suggest
from smtmdp.formats.language.network import Automaton, Participant, Synchronisation
from smtmdp.formats.language.prism.syntax import Composition, File

MAX_WAYS = 100_000  # in which modules can combine on one action

_Way = tuple[tuple[int, str], ...]  # modules, each with the action of its command
_Process = dict[str, list[_Way]]  # for each action of its alphabet, and for "", the ways in which it can be taken


def synchronisations(file: File, automata: Sequence[Automaton]) -> list[Synchronisation]:
    """First, module by module, the commands that are taken alone. Then the shared actions, in the order in which the
    file first writes them in a command, and last those that only renaming gives."""
    composer = _Composer(file, automata)
    process = composer.whole()
    written = [command.action for module in file.modules for command in module.commands]
    order = dict.fromkeys([*written, *(edge.action for automaton in automata for edge in automaton.edges), *process])
    alone: list[set[str]] = [set() for _ in automata]
    together = []
    for action in order:
        for way in process.get(action, ()):
            if len(way) == 1 and way[0][1] == action:
                alone[way[0][0]].add(action)
            else:
                participants = [Participant(module, frozenset([own])) for module, own in sorted(way)]
                together.append(Synchronisation(participants, action))
    return [Synchronisation([Participant(m, frozenset(own))], None) for m, own in enumerate(alone) if own] + together


class _Composer:
    def __init__(self, file: File, automata: Sequence[Automaton]) -> None:
        self.file, self.automata = file, automata
        self.numbers = {automaton.name: number for number, automaton in enumerate(automata)}
        self.used: set[str] = set()
        self.entered: set[str] = set()

    def fail(self, part: Composition, problem: str) -> NoReturn:
        raise InputError(f"{self.file.source.at(part.start)}: {problem}")

    def whole(self) -> _Process:
        if not self.file.systems and not self.automata:
            return {}
        if not self.file.systems:
            return self.process(Composition("||", 0, [Composition("module", 0, names=[name]) for name in self.numbers]))
        name = "" if "" in self.file.systems else next(iter(self.file.systems))
        self.entered.add(name)
        process = self.process(self.file.systems[name])
        for module in self.numbers:
            if module not in self.used:
                self.fail(self.file.systems[name], f"the module {module} is missing here; name each module once")
        return process

    def process(self, part: Composition) -> _Process:
        if part.op == "module":
            return self.module(part, part.names[0])
        if part.op == "system":
            name = part.names[0]
            if name not in self.file.systems or name in self.entered:
                self.fail(part, f'there is no system "{name}", or it is used twice or within itself')
            self.entered.add(name)
            return self.process(self.file.systems[name])
        result = self.process(part.parts[0])
        if part.op in ("hide", "rename"):
            new_names = dict(zip(part.names, part.new_names or [""] * len(part.names), strict=True))
            renamed: _Process = {}
            for action, ways in result.items():
                renamed.setdefault(new_names.get(action, action), []).extend(ways)
            return renamed
        for other in map(self.process, part.parts[1:]):
            shared = result.keys() & other.keys() if part.op == "||" else set(part.names)
            result = self.parallel(part, result, other, shared - {""})
        return result

    def module(self, part: Composition, name: str) -> _Process:
        if name not in self.numbers:
            self.fail(part, f"there is no module {name}; {suggest(name, self.numbers, 'modules')}")
        if name in self.used:
            self.fail(part, f"the module {name} appears twice; name each module once")
        self.used.add(name)
        number = self.numbers[name]
        return {edge.action: [((number, edge.action),)] for edge in self.automata[number].edges}

    def parallel(self, part: Composition, left: _Process, right: _Process, shared: set[str]) -> _Process:
        ways = dict(left)
        for action in [*right, *sorted((shared & left.keys()) - right.keys())]:
            first, second = ways.get(action, []), right.get(action, [])
            if action in shared and len(first) * len(second) > MAX_WAYS:
                where = self.file.source.at(part.start)
                raise LimitExceeded(f"{where}: the ways to take {action} are past the limit of {MAX_WAYS:,}")
            ways[action] = [a + b for a in first for b in second] if action in shared else first + second
        return ways
