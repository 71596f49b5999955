"""What `prove` is asked, checked and with its defaults filled in."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from smtmdp.base.errors import InputError, LimitExceeded, option, shorten, suggest
from smtmdp.campaigns.plugins import Plugin, identify
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.query.nesting import parse_plain
from smtmdp.exhaustive.claims import CLAIMS
from smtmdp.exhaustive.denial import Problem
from smtmdp.exhaustive.enumeration import Bounds
from smtmdp.exhaustive.sinks import NotAboutSinks, sink_query
from smtmdp.exhaustive.syntax import HALVES, Claim, parse_claim
from smtmdp.exhaustive.unknown import Scope

ANY = "any"
_MOST = {"states": 100, "choices": 10, "priorities": 10, "denominator": 32, "rewards": 100}
_MOST_STEPS = 10**4


@dataclass(frozen=True)
class Statement:
    """A built-in claim, which has only its name, or a function, or a typed claim. `identity` is for the journal."""

    name: str
    identity: str = ""
    function: Callable[[Model, str], bool] | None = None
    typed: Claim | None = None

    @property
    def folder_name(self) -> str:
        if self.typed:
            return "claim-" + hashlib.sha256(self.name.encode(errors="replace")).hexdigest()[:8]
        return re.sub(r"\W+", "-", Path(self.name).name).strip("-")


def read_statement(claim: object) -> Statement:
    if not callable(claim) and not isinstance(claim, str):
        raise InputError(f"a claim is a string or a function, not {type(claim).__name__}")
    function = claim if callable(claim) else Plugin.named(claim)
    if function is not None:
        return Statement(*identify(function), function)
    text = str(claim).strip()
    if text in CLAIMS:
        return Statement(text)
    if re.fullmatch(r"[^\[<=>|&!]*", text) and text not in ("clean", *HALVES):
        near = suggest(text, CLAIMS, "claims")
        raise InputError(f"there is no claim '{shorten(text)}'; {near} (or type one, or give file.py:function)")
    return Statement(text, typed=parse_claim(text))


@dataclass(frozen=True)
class Request:
    """With `any_probability`, the bounds' denominator means nothing. `thresholds` is as the user gave it."""

    statement: Statement
    bounds: Bounds
    any_probability: bool
    thresholds: int | str | None

    @staticmethod
    def of(statement: Statement, given: dict[str, Any], thresholds: int | str | None) -> "Request":
        """A typed claim gets the targets, rewards and marks that it mentions."""
        typed, given = statement.typed, dict(given)
        labels = typed.labels if typed else frozenset()
        if given["targets"] is None:
            given["targets"] = 1 + max((int(own[1]) for own in labels if re.fullmatch("t[0-9]", own)), default=0)
        if typed:
            given["recurrent"] = bool(given["recurrent"]) or "marked" in labels
            given["rewards"] = given["rewards"] or int(typed.has_rewards)
        any_probability = given["denominator"] == ANY
        if any_probability:
            given["denominator"] = 2
        bounds = Bounds(**given)
        name = option("--thresholds", "thresholds")
        if thresholds is not None and not typed:
            raise InputError(f"{name} goes with a typed claim; the others are tested at the thresholds that matter")
        if thresholds not in (None, ANY) and not (isinstance(thresholds, int) and 1 <= thresholds <= _MOST_STEPS):
            raise InputError(f"{name} is a whole number from 1 to {_MOST_STEPS:,}, or {ANY}")
        if statement.name == "memoryless-suffices" and (bounds.rewards or bounds.recurrent):
            raise InputError("memoryless-suffices is decided for targets only, without rewards and recurrent terms")
        return Request(statement, bounds, any_probability, thresholds)

    @property
    def steps(self) -> int:
        """Of the thresholds, where they have to lie on a grid."""
        return self.thresholds if isinstance(self.thresholds, int) else max(self.bounds.denominator**2, 4)

    def shown(self, steps: int | None) -> dict[str, Any]:
        bounds = {key: value for key, value in asdict(self.bounds).items() if value}
        if self.any_probability:
            bounds["denominator"] = ANY
        if self.statement.typed and self.statement.typed.names:
            bounds["thresholds"] = steps or ANY
        return bounds

    def refuse_huge_models(self) -> None:
        for name, most in _MOST.items():
            if getattr(self.bounds, name) > most:
                raise LimitExceeded(f"{option('--' + name, name)} can be at most {most}")

    def problem(self, lemmas: bool = True) -> Problem | None:
        """The claim for the solver, if that can take it. Faults in its queries show here."""
        claim, bounds = self.statement.typed, self.bounds
        if claim is None:
            return None
        sample = data_of(from_dict(replace(bounds, denominator=1).document(((0, ((1,),)),))))
        parsed = {question: parse_plain(question.sample, sample).query for question in claim.questions}
        try:
            queries = {question: sink_query(query, sample, bounds.targets) for question, query in parsed.items()}
        except NotAboutSinks:
            return None
        denominator = None if self.any_probability else bounds.denominator
        problem = Problem(
            claim, queries, Scope(bounds.choices, bounds.targets, bounds.priorities, denominator, None), lemmas
        )
        if isinstance(self.thresholds, int) or (self.thresholds is None and problem.multiplies_thresholds):
            return replace(problem, scope=replace(problem.scope, thresholds=self.steps))
        return problem
