"""A PRISM file as it is written. Names are tokens, so that a message can point at them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.tokens import Token
from smtmdp.formats.language.source import Source


@dataclass(frozen=True)
class Definition:
    """A constant, which has a type and may be open; a formula; or a label."""

    name: Token
    body: Node | None
    text: str = ""
    type: str | None = None


@dataclass(frozen=True)
class Declaration:
    name: Token
    type: str
    low: Node | None
    high: Node | None
    initial: Node | None


@dataclass(frozen=True)
class Update:
    probability: Node | None
    assignments: Sequence[tuple[Token, Node]]


@dataclass(frozen=True)
class Command:
    start: int
    action: str
    guard: Node
    updates: Sequence[Update]


@dataclass(frozen=True)
class Module:
    """With a `base`, it is that module with its names replaced."""

    name: Token
    declarations: Sequence[Declaration] = ()
    commands: Sequence[Command] = ()
    base: Token | None = None
    renaming: Sequence[tuple[Token, Token]] = ()


@dataclass(frozen=True)
class RewardItem:
    """Without an `action` it is a state's. With a `target` it is one of Storm's, on the successor too."""

    start: int
    action: str | None
    guard: Node
    value: Node
    target: Node | None = None


@dataclass(frozen=True)
class Rewards:
    start: int
    name: str
    items: Sequence[RewardItem]


@dataclass(frozen=True)
class Composition:
    """`op` is "module" or "system", with a name; "||", "|||" or "|[]|", with actions; "hide"; or "rename"."""

    op: str
    start: int
    parts: Sequence["Composition"] = ()
    names: Sequence[str] = ()
    new_names: Sequence[str] = ()


@dataclass
class File:
    source: Source
    chain: bool = False
    definitions: list[Definition] = field(default_factory=list)
    labels: list[Definition] = field(default_factory=list)
    globals: list[Declaration] = field(default_factory=list)
    modules: list[Module] = field(default_factory=list)
    rewards: list[Rewards] = field(default_factory=list)
    initial: Node | None = None
    systems: dict[str, Composition] = field(default_factory=dict)
