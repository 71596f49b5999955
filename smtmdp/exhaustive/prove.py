"""Decide a claim on every small model: by the solver where it can, and else by going through the models."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from smtmdp.base import clock, files
from smtmdp.base.errors import InputError, NoAnswer, option, plural, warn
from smtmdp.base.files import PathLike
from smtmdp.base.limits import enforce
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.runner import Runner, cores, runner_for
from smtmdp.core.model.model import Model
from smtmdp.exhaustive import coverage, forecast
from smtmdp.exhaustive.counterexamples import replayed
from smtmdp.exhaustive.deciding import Decision, Findings
from smtmdp.exhaustive.denial import Problem, script
from smtmdp.exhaustive.pieces import PieceSolver
from smtmdp.exhaustive.request import ANY, Request, read_statement
from smtmdp.exhaustive.trials import Function, Named, Tally, Tester, Typed, least

Report = dict[str, Any]
_RANDOM_BATCH = 10
_NEEDS_SOLVER = "needs a typed claim whose queries are about parity and reaching sinks, and no random search"


class Undecided(NoAnswer):
    """Its `report` says how far the proof got."""

    report: Report


def prove(
    claim: str | Callable[[Model, str], bool],
    *,
    states: int = 2,
    choices: int = 2,
    targets: int | None = None,
    priorities: int = 2,
    denominator: int | str = 2,
    thresholds: int | str | None = None,
    rewards: int = 0,
    recurrent: bool = False,
    random: int | None = None,
    seed: int = 0,
    lemmas: bool = True,
    encode: PathLike | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Decide a claim on all models within the bounds, and give the report that `--json` prints.

    The claim is typed as queries, or is a built-in one, a `file.py:function`, or a function of (model, query).
    Probabilities are multiples of 1/`denominator`, and free names of 1/`thresholds`; either may be "any". With
    `rewards`, states earn up to that much. With `recurrent`, they may carry the label "marked".

    With `random`, only that many random models are tried, and "holds" is False or None. `encode` names a file for
    the claim's SMT-LIB formula. With `out`, a counterexample is saved there, and a killed run resumes.

    `NoAnswer` is raised after `timeout` seconds. Its `report` has the bounds that were "proved".

    >>> prove('multi(P>p [ F "t0" ]) => multi(P>=p [ F "t0" ])', states=2, workers=1)["holds"]
    True
    >>> report = prove('multi(P>0 [ F "t0" ]) => multi(P>=1/2 [ F "t0" ])', workers=1)
    >>> list(report["counterexample"]["model"]["states"])
    ['s0', 's1', 'none', 't0']
    """
    given = {"states": states, "choices": choices, "targets": targets, "priorities": priorities}
    given |= {"rewards": rewards, "recurrent": recurrent}
    request = Request.of(read_statement(claim), {**given, "denominator": denominator}, thresholds)
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError("timeout must be a positive number of seconds")
    if random is not None and not (isinstance(random, int) and random > 0):
        raise InputError(f"{option('--random', 'random')} is a positive number of models")

    campaign = _Campaign(request, None if out is None else Path(out), workers, scheduler)
    problem = request.problem(lemmas)
    if problem and random is None:
        request.refuse_huge_models()
        if encode is not None:
            title = f"unsat exactly when this holds within {request.shown(problem.scope.thresholds)}: {claim}"
            files.write(encode, script(problem, title, states))
        return campaign.conclude(lambda: campaign.solve(problem), timeout)
    if encode is not None:
        raise InputError(f"{option('--encode', 'encode')} {_NEEDS_SOLVER}")
    if ANY in (denominator, thresholds):
        raise InputError(f"'{ANY}' {_NEEDS_SOLVER}")
    return campaign.conclude(lambda: campaign.enumerate() if random is None else campaign.sample(random, seed), timeout)


@dataclass
class _Campaign:
    """Each way to a verdict fills in the findings and the report as it goes."""

    request: Request
    folder: Path | None
    workers: int | None
    scheduler: str | None
    findings: Findings = field(default_factory=Findings)
    report: Report = field(default_factory=dict)
    journals: list[Journal] = field(default_factory=list)
    words_on_thresholds: str = ""

    def conclude(self, work: Callable[[], None], timeout: float | None) -> Report:
        statement, bounds, findings = self.request.statement, self.request.bounds, self.findings
        stopped = None
        try:
            with clock.running(timeout):
                work()
        except NoAnswer as error:
            stopped = error
        report = {"claim": statement.name, "holds": None, **self.report}
        if findings.proved:
            covered = coverage.models_covered(replace(bounds, states=findings.proved), self.request.any_probability)
            report |= {"proved": report["bounds"] | {"states": findings.proved}}
            if not findings.found:
                report["covered"] = covered + self.words_on_thresholds
        if findings.found:
            folder = self.folder and self.folder / statement.folder_name
            found = replayed(findings.found, statement.typed, bounds.targets, folder)
            inner = len(found["model"]["states"]) - 2**bounds.targets
            report |= {"holds": False, "counterexample": found | {"smallest": inner == findings.proved + 1}}
        elif findings.proved == bounds.states:
            report["holds"] = True
            if report.get("vacuous"):
                warn("the claim holds only because its premise never does within these bounds")
        elif stopped:
            undecided = Undecided(*stopped.args)
            undecided.report = report
            raise undecided from None
        for journal in () if stopped else self.journals:
            journal.close()
        return report

    def _runner(self, work: Callable[[Any], Any], *identity: object) -> AbstractContextManager[Runner]:
        statement = self.request.statement
        self.journals.append(Journal(self.folder, ["prove", statement.name, statement.identity, *identity]))
        return runner_for(work, self.journals[-1], self.workers, self.scheduler)

    def solve(self, problem: Problem) -> None:
        states, scope = self.request.bounds.states, problem.scope
        self.report |= {"method": "solver", "bounds": self.request.shown(scope.thresholds)}
        self.words_on_thresholds = coverage.thresholds_covered(problem.claim, scope.thresholds)
        with self._runner(PieceSolver(problem), asdict(scope), problem.lemmas) as runner:
            decision = Decision(runner, problem, self.findings)
            decision.search(states)
            if self.findings.found:
                decision.simplify()
                return
        self.report["vacuous"] = None
        premise, example = replace(problem, claim=problem.claim.vacuous), Findings()
        with self._runner(PieceSolver(premise), asdict(scope), problem.lemmas, "premise") as runner:
            Decision(runner, premise, example).search(states, smallest=False)
        self.report["vacuous"] = example.found is None

    def _tester(self, seed: int | None = None) -> Tester:
        request, statement = self.request, self.request.statement
        self.report |= {"models": 0, "applicable": 0, "queries": 0, "bounds": request.shown(request.steps)}
        if statement.typed:
            optima = request.thresholds is None
            self.words_on_thresholds = coverage.thresholds_covered(statement.typed, request.steps, optima)
            return Tester(request.bounds, Typed(statement.typed, request.steps, optima, seed is not None), seed)
        self.words_on_thresholds = coverage.queries_covered(request.bounds)
        trial = Function(statement.name, statement.function) if statement.function else Named(statement.name)
        return Tester(request.bounds, trial, seed)

    def _count(self, tallies: list[Tally]) -> None:
        for key in ("models", "applicable", "queries"):
            self.report[key] += sum(tally[key] for tally in tallies)
        self.findings.found = least(tally["failure"] for tally in tallies)

    def enumerate(self) -> None:
        request, bounds, typed = self.request, self.request.bounds, self.request.statement.typed
        bounds.enforce_limit()
        if typed:
            enforce("models", (request.steps + 1) ** len(typed.names), "the number of thresholds for each model")
        self.report["method"] = "enumeration"
        tester = self._tester()
        with self._runner(tester, asdict(bounds), request.thresholds) as runner:
            if clock.is_watched():
                forecast.announce(tester, None if self.scheduler else min(self.workers or cores(), cores()))
            for layer in bounds.layers():
                counts = layer[0][0]
                if len(counts) > self.findings.proved + 1:
                    self.findings.prove(len(counts) - 1)
                size = f"{plural(len(counts), 'state')} and {plural(sum(counts), 'choice')}"
                self._count(runner.run(layer, f"batches of models with {size}"))
                if self.findings.found:
                    return
        self.findings.proved = bounds.states
        self.report["vacuous"] = not self.report["applicable"]

    def sample(self, count: int, seed: int) -> None:
        self.request.refuse_huge_models()
        enforce("models", count, "the number of random models")
        self.report["method"] = "random"
        tasks = [range(start, min(start + _RANDOM_BATCH, count)) for start in range(0, count, _RANDOM_BATCH)]
        with self._runner(self._tester(seed), asdict(self.request.bounds), self.request.thresholds, seed) as runner:
            self._count(runner.run(tasks, "batches of random models", until=lambda tally: tally["failure"]))
