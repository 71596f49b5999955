"""What a query's tokens tell before there is a model to parse it against: its labels, rewards and free names."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from smtmdp.core.query.tokens import Token, tokenize
from smtmdp.referee.crosschecking.sketches import Label, Needs

_RELATIONS = ("<", "<=", ">", ">=")
_LONG_RUN = {"S", "Smax", "Smin", "LRA", "LRAmax", "LRAmin", "G F", "F G", "parity"}
_OPERATORS = ("P", "R", "S", "LRA")


@dataclass(frozen=True)
class Bound:
    """A term with the free name `name` for its threshold, from the token `first` to `last`."""

    name: str
    operator: str
    extreme: str  # "max", "min" or "", as written
    upper: bool
    first: int
    bracket: int
    last: int


class Outline:
    def __init__(self, text: str) -> None:
        self.text, self._tokens = text, tokenize(text)

    def _word(self, index: int) -> str:
        """A token's text, unless it is in quotes."""
        inside = 0 <= index < len(self._tokens) and self._tokens[index].kind != "string"
        return self._tokens[index].text if inside else ""

    def spelled(self, values: Mapping[str, str], first: int = 0, last: int = -1) -> str:
        """The text from one token to another, with `values` for free names."""
        last %= len(self._tokens)
        pieces, position = [], self._tokens[first].start
        for token in self._tokens[first : last + 1]:
            if token.kind == "name" and token.text in values:
                pieces += [self.text[position : token.start], values[token.text]]
                position = token.end
        return "".join([*pieces, self.text[position : self._tokens[last].end]]).strip()

    @cached_property
    def needs(self) -> Needs:
        words = list(map(self._word, range(len(self._tokens))))
        pairs = set(pairwise(words))
        has_rewards = any(word in ("R", "Rmax", "Rmin") and self._starts_term(i) for i, word in enumerate(words))
        rewards = [token.text for i, token in enumerate(self._tokens) if self._names_reward(i)]
        numbered = [int(word) for i, word in enumerate(words) if word.isdecimal() and self._word(i - 1) == "{"]
        rewards = list(dict.fromkeys(rewards))
        rewards += [f"r{number}" for number in range(len(rewards) + 1, min(max(numbered, default=has_rewards), 9) + 1)]
        paths = [self._word(self._after(i, "[") + 1) for i, word in enumerate(words) if word in ("R", "Rmax", "Rmin")]
        only_averages = has_rewards and set(paths) <= {"S", "LRA"}
        literal = [int(token.text) for token in self._step_bounds if token.text.isdecimal()]
        if self._step_bounds:
            topic = "bounded"
        elif has_rewards and not only_averages:
            topic = "cost"
        else:
            topic = "long-run" if _LONG_RUN & {*words, *map(" ".join, pairs)} else "reach"
        return Needs(
            self._labels(),
            rewards,
            signed=only_averages,
            topic=topic,
            priorities="parity" in words and ("parity", "(") not in pairs,
            steps=max(literal, default=None),
        )

    def _starts_term(self, index: int) -> bool:
        """`R` is also the operator 'release'."""
        return self._word(index + 1) in ("{", "=", "min", "max", *_RELATIONS)

    def _names_reward(self, index: int) -> bool:
        is_quoted = self._tokens[index].kind == "string"
        return is_quoted and self._word(index - 1) == "{" and self._word(index - 2) in ("R", "Rmax", "Rmin")

    def _labels(self) -> list[Label]:
        """The labels to be reached come before those that are to hold on the way."""
        found: dict[str, tuple[bool, Label]] = {}
        for index, token in enumerate(self._tokens):
            if token.kind != "string" or self._names_reward(index) or (index == 0 and self._word(1) == ":"):
                continue
            on_the_way, negated = self._word(index + 1) in ("U", "W"), self._word(index - 1) == "!"
            always = "G" in (self._word(index - 1), self._word(index - 3)) and self._word(index - 1) != "F"
            found.setdefault(token.text, (on_the_way, Label(token.text, (on_the_way or always) and not negated)))
        return [label for _, label in sorted(found.values(), key=lambda pair: pair[0])]

    @cached_property
    def _step_bounds(self) -> list[Token]:
        """The names and numbers in `F<=k`, `I=k` and `F[i,k]`."""
        found = []
        for index in range(len(self._tokens)):
            word, following = self._word(index), self._word(index + 1)
            if word in ("F", "G", "U", "W", "C", "I") and following in ("=", "[", *_RELATIONS):
                found += self._tokens[index + 2 : index + (5 if following == "[" else 3) : 2]
        return [token for token in found if token.kind in ("name", "number")]

    @cached_property
    def free_steps(self) -> dict[str, int]:
        """The names that are step bounds, each with its least value."""
        names = [token for token in self._step_bounds if token.kind == "name"]
        return {name.text: max(self._lowest(own) for own in names if own.text == name.text) for name in names}

    def _lowest(self, bound: Token) -> int:
        """The least number of steps that leaves a step."""
        index = self._tokens.index(bound)
        if self._word(index - 1) == "," and self._word(index - 2).isdecimal():
            return int(self._word(index - 2))
        return int(self._word(index - 1) == "<")

    def _after(self, index: int, word: str) -> int:
        """The next token with this text, or else the last."""
        return next((i for i in range(index, len(self._tokens)) if self._word(i) == word), len(self._tokens) - 1)

    def _closing(self, index: int) -> int:
        depth = 0
        for position in range(index, len(self._tokens)):
            depth += (self._word(position) in ("(", "[")) - (self._word(position) in (")", "]"))
            if depth == 0:
                return position
        return len(self._tokens) - 1

    @cached_property
    def bounds(self) -> list[Bound]:
        """Inner ones come first."""
        found = []
        for first in range(len(self._tokens)):
            head = self._word(first).removesuffix("max").removesuffix("min")
            if head not in _OPERATORS:
                continue
            end = self._after(first, "}") if self._word(first + 1) == "{" else first
            operator = head + self.text[self._tokens[first].end : self._tokens[end].end]
            extreme = self._word(first)[len(head) :]
            if self._word(end + 1) in ("min", "max"):
                extreme, end = self._word(end + 1), end + 1
            relation, name, bracket = self._word(end + 1), self._word(end + 2), end + 3
            if relation in _RELATIONS and name.isidentifier() and self._word(bracket) == "[":
                found.append(Bound(name, operator, extreme, "<" in relation, first, bracket, self._closing(bracket)))
        return sorted(found, key=lambda bound: bound.last)

    def terms(self) -> Iterator[tuple[int, int]]:
        """The first and last token of each term of a `multi`."""
        opening = self._after(0, "(")
        if self._word(opening - 1) not in ("multi", "multilex"):
            return
        first = opening + 1
        while first < self._closing(opening):
            last = self._closing(self._after(first, "["))
            yield first, last
            first = last + 2
