"""What `crosscheck` asks of an implementation."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.campaigns.isolation import isolated
from smtmdp.core.model.model import Model
from smtmdp.referee.crosschecking.replies import as_answer

Question = tuple[Model, str]
Response = tuple[str, Any]  # "answered" with the answer, or "declined", "crashed" or "timeout" with a description


@dataclass(frozen=True)
class Peer:
    """Random instances keep to what the peer takes: `sure` objectives, a `plain` optimum on its own, `optima` inside
    `multi`, and whether it `mixes` any terms in one query. `terms` are the kinds that it gets by default.

    A peer that is slow to start is asked a `batch` of questions at a time, and only so many of its disagreements in
    each family are `shrunk`.
    """

    name: str
    sure: bool = True
    plain: bool = True
    optima: bool = True
    mixes: bool = True
    terms: str = "reach,rewards,recurrent"
    batch: int = 1
    shrunk: int | None = None

    def prepare(self) -> None:
        """Import what the peer needs: once, and so that a missing extra is an error and not a crash."""

    def export(self, model: Model, query: str, folder: Path) -> None:
        """Write the instance as the peer reads it."""

    def answer(self, model: Model, query: str, folder: Path) -> Any:
        raise NotImplementedError

    def ask(self, questions: Sequence[Question], seconds: float) -> list[Response]:
        self.prepare()
        return [self._ask_one(model, query, seconds) for model, query in questions]

    def _ask_one(self, model: Model, query: str, seconds: float) -> Response:
        def call(folder: Path) -> Any:
            self.export(model, query, folder)
            return as_answer(self.answer(model, query, folder), query)

        return in_scratch_folder(call, seconds)


def in_scratch_folder(call: Callable[[Path], Any], seconds: float) -> Response:
    """The folder's name is taken out of messages, so that they are the same on every run."""
    with tempfile.TemporaryDirectory() as name:
        outcome, detail = isolated(lambda: call(Path(name)), seconds)
        return outcome, detail.replace(name + "/", "") if isinstance(detail, str) else detail
