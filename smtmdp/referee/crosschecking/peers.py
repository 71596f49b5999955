"""The implementations that `crosscheck` can referee."""

import json
import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

from smtmdp.api.results import Result
from smtmdp.api.solving import encode, solve
from smtmdp.base import files
from smtmdp.base.errors import InputError, NoAnswer, option, require_extra, shorten, suggest
from smtmdp.campaigns.isolation import Declined
from smtmdp.campaigns.plugins import Plugin, identify
from smtmdp.core.model.model import Model
from smtmdp.formats.save import save
from smtmdp.referee.crosschecking.peer import Peer
from smtmdp.referee.crosschecking.prism_peer import Prism
from smtmdp.referee.crosschecking.storm_peer import Storm

NAMES = ("prism", "storm", "storm-exact", "storm-smt", "cvc5", "z3", "smt", "sparse")
FORMATS = ("json", "drn", "tra")


@dataclass(frozen=True)
class OwnEngine(Peer):
    def prepare(self) -> None:
        import_module(f"smtmdp.solver.{self.name}.engine")

    def answer(self, model: Model, query: str, folder: Path) -> Result:
        return solve(model, query, engine=self.name)


@dataclass(frozen=True)
class SmtSolver(Peer):
    """Z3 or cvc5 on the one-formula encoding."""

    def prepare(self) -> None:
        import smtmdp.solver.smt.encodings.whole  # noqa: F401

        require_extra(self.name, "cvc5", f"the peer {self.name}")

    def export(self, model: Model, query: str, folder: Path) -> None:
        try:
            files.write(folder / "query.smt2", encode(model, query))
        except InputError as reason:
            raise Declined(reason) from None

    def answer(self, model: Model, query: str, folder: Path) -> bool:
        verdict = decide_script(self.name, (folder / "query.smt2").read_text())
        if verdict not in ("sat", "unsat"):
            raise Declined(f"it said {verdict}")
        return verdict == "sat"


def decide_script(solver: str, script: str) -> str:
    """What "z3" or "cvc5" prints for an SMT-LIB script."""
    module = require_extra(solver, "cvc5", f"the solver {solver}")
    if solver == "z3":
        context = module.Context()
        return str(module.Z3_eval_smtlib2_string(context.ref(), script)).strip()
    engine = module.Solver(module.TermManager())
    parser = module.InputParser(engine)
    parser.setStringInput(module.InputLanguage.SMT_LIB_2_6, script, "query")
    printed = ""
    while not (command := parser.nextCommand()).isNull():
        printed += command.invoke(engine, parser.getSymbolManager())
    return printed.strip()


@dataclass(frozen=True, kw_only=True)
class Function(Peer):
    function: Callable[[Model, str], Any]

    def prepare(self) -> None:
        if isinstance(self.function, Plugin):
            self.function.load()

    def answer(self, model: Model, query: str, folder: Path) -> Any:
        try:
            return self.function(model, query)
        except NoAnswer as reason:
            raise Declined(reason) from None


@dataclass(frozen=True, kw_only=True)
class Command(Peer):
    """It is run without a shell, with the model's file and the query as its last two arguments.

    It runs in the `directory` where the campaign began, on every machine that has it, so relative paths hold.
    """

    words: tuple[str, ...]
    format: str
    directory: str

    def _directory(self) -> str:
        return self.directory if os.path.isdir(self.directory) else os.curdir

    def prepare(self) -> None:
        program = self.words[0]
        if not shutil.which(os.path.join(self._directory(), program) if os.sep in program else program):
            raise InputError(f"the peer {shorten(self.name)}: no such command on {platform.node()}, or not executable")

    def export(self, model: Model, query: str, folder: Path) -> None:
        save(model, folder / f"model.{self.format}")

    def answer(self, model: Model, query: str, folder: Path) -> Any:
        arguments = [*self.words, str(folder / f"model.{self.format}"), query]
        done = subprocess.run(
            arguments, cwd=self._directory(), capture_output=True, text=True, errors="replace", check=False
        )
        last = (done.stdout.strip().splitlines() or [""])[-1].strip()
        if done.returncode in (2, 3) or last.lower() in ("unsupported", "unknown"):
            raise Declined((done.stderr.strip() or last).split("\n")[0])
        if done.returncode:
            raise RuntimeError(f"exit status {done.returncode}: {done.stderr.strip()[-200:]}")
        for text in (done.stdout, last.lower(), last):
            with suppress(ValueError):
                return json.loads(text)
        with suppress(ValueError):
            return Fraction(last) if "/" in last else float(last)
        raise ValueError(f"its last line is not a number, true, false, unsupported or a JSON object: '{shorten(last)}'")


def _words(spec: str) -> tuple[str, ...]:
    """What follows the colon, split as a shell would."""
    try:
        return tuple(shlex.split(spec.partition(":")[2]))
    except ValueError as error:
        raise InputError(f"{option('--against', 'against:')} {shorten(spec)}: {error}") from None


def make_peer(spec: str | Callable[[Model, str], Any], peer_format: str) -> tuple[Peer, str]:
    """The peer, and what else than its name identifies it."""
    if peer_format not in FORMATS:
        raise InputError(f"a command takes its model as {', '.join(FORMATS)}, not as '{shorten(peer_format)}'")
    if isinstance(spec, str) and spec.startswith("cmd:"):
        if not _words(spec):
            raise InputError(f"{option('--against', 'against:')} {shorten(spec)}: no such command")
        return Command(spec, terms="reach", words=_words(spec), format=peer_format, directory=os.getcwd()), peer_format
    if isinstance(spec, str) and spec.partition(":")[0] == "prism":
        return Prism(spec, options=_words(spec)), ""
    if function := spec if callable(spec) else Plugin.named(spec):
        name, identity = identify(function)
        return Function(name, terms="reach", function=function), identity
    if spec not in NAMES:
        known = suggest(str(spec), NAMES, "peers")
        raise InputError(f"there is no peer '{shorten(spec)}'; {known} (or give file.py:function, or 'cmd:COMMAND')")
    if spec in ("smt", "sparse"):
        return OwnEngine(str(spec)), ""
    if spec in ("z3", "cvc5"):
        return SmtSolver(str(spec), plain=False, optima=False), ""
    return Storm(str(spec), sure=False, optima=False, mixes=False), ""
