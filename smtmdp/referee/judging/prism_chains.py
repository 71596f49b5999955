"""The chain that a strategy induces, as PRISM exports it: of the type `induced` (.tra), or `dot`."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, shorten
from smtmdp.formats.lines import Lines
from smtmdp.referee.judging.rules import whole_number

_NODE = re.compile(r'(?P<node>\d+) *\[ *label="\d+(?:\\n\((?P<values>.*)\))?" *\];?')
_EDGE = re.compile(r'(?:(?P<node>\d+)|n(?P<owner>\d+)_0) *-> *(?P<target>\d+) *\[ *label="(?P<label>.*?)" *\];?')
_CHOICE = re.compile(r'(?P<node>\d+) *-> *n\d+_0 *\[.*label="0(?::(?P<action>.*?))?".*\];?')
_DECORATION = re.compile(r"digraph \w+ *\{|\}|(node|n\d+_0) *\[.*\];?|size=.*")


@dataclass
class ExportedChain:
    """Each node has one action, which may be empty. Only a drawing has the nodes' `values`."""

    rows: dict[int, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    actions: dict[int, str] = field(default_factory=dict)
    values: dict[int, list[str]] = field(default_factory=dict)

    def add(self, node: int, target: str, probability: str, action: str) -> None:
        if self.actions.setdefault(node, action) != action:
            raise InputError(f"state {node} has several actions, so this is no strategy; is it the model's file?")
        chance = rationals.exact(probability)
        if not 0 < chance < 10**6:
            raise InputError(f"{shorten(probability)} is no probability")
        self.rows[node][whole_number(target)] = self.rows[node].get(whole_number(target), 0) + float(chance)


def is_chain(text: str) -> bool:
    return bool(re.match(r"\s*(#.*\s*)*+(digraph\b|[0-9]+([ \t]+[0-9]+){1,2}\s)", text))


def read_chain(lines: Lines) -> ExportedChain:
    chain, heading = ExportedChain(), list[str]()
    for line in (line for line in lines if not line.startswith("#")):
        try:
            if not heading:
                heading = line.split()
            elif heading[0] == "digraph":
                _read_drawn(chain, line)
            else:
                _read_transition(chain, line.split(), has_choice=len(heading) == 3)
        except InputError as error:
            raise InputError(f"{lines.source}, line {lines.number}: {error}") from None
    nodes = set(range(len(chain.rows)))
    is_whole = nodes and chain.rows.keys() == nodes and all(row.keys() <= nodes for row in chain.rows.values())
    if (
        not is_whole
        or heading[0] not in ("digraph", str(len(nodes)))
        or (chain.values and chain.values.keys() != nodes)
    ):
        raise InputError(f"{lines.source}: some states are missing, or have no transitions; is the file cut short?")
    return chain


def _read_transition(chain: ExportedChain, words: list[str], has_choice: bool) -> None:
    if has_choice and words[1:2] != ["0"]:
        raise InputError("a state has several choices, so this is no strategy; is it the model's file?")
    node, *rest = [words[0], *words[2:]] if has_choice else words
    if len(rest) not in (2, 3):
        raise InputError("expected a state, a successor, a probability and perhaps an action")
    chain.add(whole_number(node), rest[0], rest[1], "".join(rest[2:]))


def _read_drawn(chain: ExportedChain, line: str) -> None:
    if match := _NODE.fullmatch(line):
        if match["values"] is not None:
            chain.values[whole_number(match["node"])] = match["values"].split(",")
    elif match := _CHOICE.fullmatch(line):
        chain.actions[whole_number(match["node"])] = match["action"] or ""
    elif match := _EDGE.fullmatch(line):
        node, (probability, _, action) = whole_number(match["node"] or match["owner"]), match["label"].partition(":")
        chain.add(node, match["target"], probability, chain.actions.get(node, "") if match["owner"] else action)
    elif not _DECORATION.fullmatch(line):
        raise InputError(
            f"'{shorten(line)}' is not as in PRISM's drawing of a strategy; of our own, validate the .json"
        )
