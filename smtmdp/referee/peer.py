"""What `crosscheck` asks of an implementation, and how it reads the reply."""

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


@dataclass(frozen=True)
class Peer:
    """Random instances keep to what the peer takes: `sure` objectives, and `optima`."""

    name: str
    sure: bool = True
    optima: bool = True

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
    if reply.get("vertices") is not None:
        answer["vertices"] = [{**vertex, "point": [number(x) for x in vertex["point"]]} for vertex in reply["vertices"]]
    return answer
