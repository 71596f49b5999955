"""What `crosscheck` asks of an implementation, and how it reads the reply."""

import math
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.api.results import Result
from smtmdp.base import rationals
from smtmdp.base.errors import shorten
from smtmdp.campaigns.isolation import Declined, isolated
from smtmdp.core.model.model import Model

ANSWER_KEYS = ("verdict", "values", "attained", "vertices")
_INFINITE = ("inf", "+inf", "infinity")


@dataclass(frozen=True)
class Peer:
    """Random instances keep to what the peer takes: `sure` objectives, `optima`, and whether it `mixes` any terms
    in one query. `terms` are the kinds that it gets by default."""

    name: str
    sure: bool = True
    optima: bool = True
    mixes: bool = True
    terms: str = "reach,rewards,recurrent"

    def prepare(self) -> None:
        """Import what the peer needs: once, and so that a missing extra is an error and not a crash."""

    def export(self, model: Model, query: str, folder: Path) -> None:
        """Write the instance as the peer reads it."""

    def answer(self, model: Model, query: str, folder: Path) -> Any:
        raise NotImplementedError

    def ask(self, model: Model, query: str, seconds: float) -> tuple[str, Any]:
        self.prepare()
        with tempfile.TemporaryDirectory() as name:

            def call() -> dict[str, Any]:
                self.export(model, query, Path(name))
                return _as_answer(self.answer(model, query, Path(name)))

            outcome, detail = isolated(call, seconds)
            return outcome, detail.replace(name + "/", "") if isinstance(detail, str) else detail


def _as_answer(reply: Any) -> dict[str, Any]:
    """A reply in the keys of `solve --json`. Floats stay floats, and all other numbers become exact text."""

    def number(value: Any) -> str | float:
        if value == math.inf or str(value).lower() in _INFINITE:
            return "inf"
        return value if isinstance(value, float) else str(rationals.exact(value))

    if reply is None:
        raise Declined("it gave no answer")
    reply = (
        reply.to_dict() if isinstance(reply, Result) else reply if isinstance(reply, Mapping) else {"verdict": reply}
    )
    if reply.get("verdict") not in (True, False):
        raise ValueError(f"expected a verdict, true or false, in its reply {shorten(reply)}")
    answer: dict[str, Any] = {key: bool(reply[key]) for key in ("verdict", "attained") if reply.get(key) is not None}
    if reply.get("values") is not None:
        answer["values"] = [number(value) for value in reply["values"]]
    answer |= {key: number(reply[key]) for key in ("lower", "upper") if reply.get(key) is not None}
    if reply.get("vertices") is not None:
        answer["vertices"] = [{**vertex, "point": [number(x) for x in vertex["point"]]} for vertex in reply["vertices"]]
    return answer


def agrees(ours: dict[str, Any], theirs: dict[str, Any], tolerance: float) -> bool:
    """Whether all that the peer says is so. It may leave keys out, and enclose one value in `lower` and `upper`."""

    def size(number: str | float) -> Any:
        return math.inf if number == "inf" else rationals.fraction(rationals.exact(number))

    def same(own: Any, other: Any) -> bool:
        if isinstance(own, dict):
            return all(same(own[key], value) for key, value in other.items() if own.get(key) is not None)
        if isinstance(own, list):
            return len(own) == len(other) and all(map(same, own, other))
        if isinstance(other, float) and own != "inf":
            return bool(abs(size(own) - other) <= tolerance * max(1, size(own)))
        return bool(own == other)

    if "vertices" in theirs:
        theirs = {**theirs, "vertices": sorted(theirs["vertices"], key=lambda vertex: list(map(size, vertex["point"])))}
    for value in ours.get("values", ())[:1]:
        lower, upper = theirs.get("lower", value), theirs.get("upper", value)
        if not (size(lower) <= size(value) or same(value, lower)):
            return False
        if not (size(upper) >= size(value) or same(value, upper)):
            return False
    return same(ours, theirs)
