"""PRISM as a peer. Java is slow to start, so all the instances of one form go into one experiment."""

import math
import platform
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten
from smtmdp.campaigns.isolation import Declined
from smtmdp.core.model.model import Model, data_of
from smtmdp.referee.crosschecking.peer import Peer, Question, Response, in_scratch_folder
from smtmdp.referee.crosschecking.prism_models import SELECTOR, prism_text, selected
from smtmdp.referee.crosschecking.translation import Translation

_NUMBER = re.compile(r"(?<=[<>=])([0-9][0-9./]*)")  # a threshold or a step bound
_REFUSALS = re.compile(
    "not (yet )?(support|handle|implement)|not converge|can ?not (use|be used)|only (support|allow)|unsupported",
    re.I,
)


@dataclass(frozen=True)
class Prism(Peer):
    """`options` are passed to the `prism` on the path."""

    options: tuple[str, ...] = ()
    sure: bool = False
    optima: bool = False
    mixes: bool = False
    batch: int = 60
    shrunk: int | None = 2

    def prepare(self) -> None:
        if not shutil.which("prism"):
            raise InputError(f"the peer prism: no command 'prism' on {platform.node()}; add PRISM's bin to the PATH")

    def export(self, model: Model, query: str, folder: Path) -> None:
        _write(folder, [_translated(model, query)])

    def ask(self, questions: Sequence[Question], seconds: float) -> list[Response]:
        self.prepare()
        responses: dict[int, Response] = {}
        by_form: dict[tuple[str, ...], dict[int, Translation]] = defaultdict(dict)
        for position, (model, query) in enumerate(questions):
            try:
                translated = _translated(model, query)
                by_form[tuple(_NUMBER.split(translated.text)[::2])][position] = translated
            except Declined as reason:
                responses[position] = "declined", str(reason)
        for instances in by_form.values():
            responses |= zip(instances, self._experiment(list(instances.values()), seconds), strict=True)
        return [responses[position] for position in range(len(questions))]

    def _experiment(self, instances: Sequence[Translation], seconds: float) -> list[Response]:
        """If the run as a whole fails, its halves are tried, so that only the instance at fault is blamed."""
        outcome, detail = in_scratch_folder(lambda folder: self._run(folder, instances), seconds)
        if outcome == "answered":
            return [_response(line, instances[0].text) for line in detail]
        if len(instances) == 1:
            return [(outcome, detail)]
        half = len(instances) // 2
        return self._experiment(instances[:half], seconds) + self._experiment(instances[half:], seconds)

    def _run(self, folder: Path, instances: Sequence[Translation]) -> list[str]:
        """For each instance, the line with its result or its error."""
        _write(folder, instances)
        experiment = ["-const", f"{SELECTOR}=0:{len(instances) - 1}"] if len(instances) > 1 else []
        command = ["prism", "model.prism", "model.props", *experiment, *self.options]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        sections = done.stdout.split("\nModel checking: ")[1:]
        lines = [re.search("^(?:Result|Error): .*", section, re.MULTILINE) for section in sections]
        if len(lines) != len(instances) or None in lines:
            error = re.search("^(?:Error|Exception).*", done.stdout + done.stderr, re.MULTILINE)
            raise RuntimeError(error[0] if error else f"exit status {done.returncode} without a result")
        return [line[0] for line in lines if line]


def _translated(model: Model, query: str) -> Translation:
    return Translation(data_of(model), query, "PRISM")


def _write(folder: Path, instances: Sequence[Translation]) -> None:
    """The properties differ only in their numbers, and those that do become constants."""
    pieces, constants = [], []
    for position, own in enumerate(zip(*(_NUMBER.split(instance.text) for instance in instances), strict=True)):
        if len(set(own)) == 1:
            pieces.append(own[0])
        else:
            constants.append(
                f"const {'int' if all(map(str.isdecimal, own)) else 'double'} c{position} = {selected(own)};"
            )
            pieces.append(f"c{position}")
    models = prism_text([instance.model for instance in instances])
    files.write_all(
        {folder / "model.prism": models, folder / "model.props": "\n".join([*constants, "".join(pieces), ""])}
    )


def _response(line: str, text: str) -> Response:
    """A line is like `Result: 0.5 (+/- 1e-6 estimated; rel err 2e-6)` or `Result: 1/2 (exact) (0.5)`."""
    kind, word, *notes = line.split()
    if kind == "Error:":
        return "declined" if _REFUSALS.search(line) else "crashed", shorten(line.removeprefix("Error: "), 300)
    if word in ("true", "false"):
        return "answered", {"verdict": word == "true"}
    if word == "NaN" and text.startswith("multi"):  # The bounds beside the optimum cannot be met.
        return "answered", {"verdict": False}
    try:
        is_exact = notes[:1] == ["(exact)"] and re.fullmatch("-?[0-9]+(/[0-9]+)?", word)
        value = word if is_exact else float(word)
    except ValueError:
        return "crashed", f"its result is not understood: '{shorten(line)}'"
    return "answered", {"verdict": True, "values": ["inf" if value == math.inf else value]}
