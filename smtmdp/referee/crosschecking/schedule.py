"""Which random instances a campaign asks for. It learns what the peer does not take."""

import random
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smtmdp.base.errors import InputError, option, shorten, suggest
from smtmdp.referee.crosschecking.families import FAMILIES, SMALL, TEDIOUS
from smtmdp.referee.crosschecking.mixtures import Mixture
from smtmdp.referee.crosschecking.outlines import Outline
from smtmdp.referee.crosschecking.peer import Peer
from smtmdp.referee.crosschecking.templates import Template

Form = Template | Mixture

PLAIN = "plain"  # what `--ask` takes for all the forms in `_PLAIN`
_PLAIN = {
    "reach": ['P{}=? [ F "goal" ]', 'P{}=? [ "safe" U "goal" ]', 'P{}=? [ F<=k "goal" ]', 'P{}=? [ G "safe" ]'],
    "rewards": [f'R{{{{"r"}}}}{{}}=? [ {path} ]' for path in ('F "goal"', "C", "C<=k", "I=k")],
    "recurrent": ['P{}=? [ G F "goal" ]', 'P{}=? [ F G "safe" ]'],
    "ltl": ['P{}=? [ (G F "goal") & (F G "safe") ]'],
    "averages": ['R{{"r"}}{}=? [ S ]', 'LRA{}=? [ "goal" ]'],
}
KINDS = tuple(_PLAIN)
_MIXTURES = {(True, False): 15, (True, True): 6, (False, False): 5, (False, True): 2}  # weights, by sure and optima
_CARDS, _SUITED = 250, 4  # for all mixtures of one kind, and for a plain form on a family that suits it
_TRIES = {Template: 3, Mixture: 4}  # without any answer, after which a form is given up
_TIMEOUTS = 2  # after which a tedious family is given up
_ROUND = 24  # draws; later rounds are as long as all before them


class Draw(NamedTuple):
    """All that an instance depends on, besides the seed. `form` is a position among the campaign's forms."""

    number: int
    form: int = 0
    family: str = ""


def read_names(text: str, known: Iterable[str], flag: str, noun: str) -> tuple[str, ...]:
    """Names with commas between them, in the order of `known`."""
    names, known = [name.strip() for name in str(text).split(",")], tuple(known)
    for name in names:
        if name not in known:
            advice = suggest(name, known, "choices")
            raise InputError(f"{option('--' + flag, flag)}: there is no {noun} '{shorten(name)}'; {advice}")
    return tuple(name for name in known if name in names)


def plain_forms(kinds: Sequence[str]) -> list[Form]:
    return [Template(text.format(extreme)) for kind in kinds for text in _PLAIN[kind] for extreme in ("max", "min")]


def default_forms(kinds: tuple[str, ...], peer: Peer) -> list[Form]:
    shapes = [(sure, optima) for sure, optima in _MIXTURES if sure <= peer.sure and optima <= peer.optima]
    cards = {shape: _CARDS * _MIXTURES[shape] // sum(map(_MIXTURES.__getitem__, shapes)) for shape in shapes}
    mixtures = [Mixture(kind, kinds, *shape, peer.mixes, cards[shape]) for kind in kinds for shape in shapes]
    return [*mixtures, *(plain_forms(kinds) if peer.plain else [])]


class Schedule:
    """Deals from a shuffled deck with each form on each family, so that even a short campaign meets them all.

    It deals in rounds, and learns only between them, so the draws do not depend on which worker is first.
    If it `learns`, it gives up a form that the peer never answers. Once all are given up, the `spare` ones follow.
    """

    def __init__(
        self, forms: Sequence[Form], families: Sequence[str], seed: int, learns: bool, spare: Sequence[Form] = ()
    ) -> None:
        self.forms, self._active = [*forms, *spare], range(len(forms))
        self._families, self._learns, self._generator = families, learns, random.Random(f"{seed}/cards")
        self._deck: deque[tuple[int, str]] = deque()
        self._answered: Counter[int] = Counter()
        self._failed: Counter[int] = Counter()
        self._timeouts: Counter[str] = Counter()
        self._dealt = 0

    def next_round(self, total: int, batch: int = 1) -> list[Draw]:
        """It is empty once `total` draws are dealt, or all is given up. A peer's `batch` makes it longer."""
        if not self._cards():
            self._active = range(len(self.forms))
        draws: list[Draw] = []
        pending: Counter[int] = Counter()
        while len(draws) < min(total - self._dealt, max(_ROUND * batch, self._dealt)):
            if not self._deck:
                cards = self._cards()
                if not cards:
                    break
                self._deck.extend(self._generator.sample(cards, len(cards)))
            form, family = self._deck[0]
            if self._is_open(form, family):
                if pending[form] >= self._tries_left(form):
                    break
                pending[form] += 1
                draws.append(Draw(self._dealt + len(draws), form, family))
            self._deck.popleft()
        self._dealt += len(draws)
        return draws

    def record(self, draw: Draw, outcome: str) -> None:
        if outcome in ("agreed", "disagreed"):
            self._answered[draw.form] += 1
        elif outcome == "timeout" and draw.family in TEDIOUS:
            self._timeouts[draw.family] += 1
        elif outcome != "unanswered":
            self._failed[draw.form] += 1

    def unanswered(self) -> list[str]:
        """The forms that the peer was asked for, and never answered."""
        return [str(self.forms[form]) for form in sorted(self._failed) if not self._answered[form]]

    def too_slow(self) -> list[str]:
        return [family for family in self._families if self._timeouts[family] >= _TIMEOUTS]

    def _tries_left(self, form: int) -> float:
        if self._answered[form] or not self._learns:
            return float("inf")
        return _TRIES[type(self.forms[form])] - self._failed[form]

    def _is_open(self, form: int, family: str) -> bool:
        return self._tries_left(form) > 0 and self._timeouts[family] < _TIMEOUTS

    def _cards(self) -> list[tuple[int, str]]:
        cards = []
        for position in self._active:
            form = self.forms[position]
            if isinstance(form, Template):
                topic = Outline(form.text).needs.topic
                for family in self._families:
                    cards += [(position, family)] * (_SUITED if topic in FAMILIES[family].topics else 1)
            elif SMALL in self._families:
                cards += [(position, SMALL)] * form.cards
        return [card for card in cards if self._is_open(*card)]
