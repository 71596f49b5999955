"""Decide a claim with the solver, for one number of states after the other."""

from dataclasses import dataclass, replace

from smtmdp.base import clock
from smtmdp.base.errors import NoAnswer, plural
from smtmdp.campaigns.runner import Runner
from smtmdp.exhaustive import pieces
from smtmdp.exhaustive.denial import Problem
from smtmdp.exhaustive.models import size
from smtmdp.exhaustive.pieces import FOUND, NONE, OPEN, Outcome, Piece

_AHEAD = 3  # states


@dataclass
class Findings:
    """What is known so far: there is no counterexample with up to `proved` states, and perhaps one with more."""

    proved: int = 0
    found: Outcome | None = None

    def prove(self, states: int) -> None:
        self.proved = states
        clock.know(f"the claim holds with up to {plural(states, 'inner state')}")


class Decision:
    """It fills in its findings as it goes, so that they survive a timeout."""

    def __init__(self, runner: Runner, problem: Problem, findings: Findings) -> None:
        self.runner, self.problem, self.findings = runner, problem, findings

    def search(self, states: int, smallest: bool = True) -> None:
        """Before a long proof, a few larger sizes get a short try, because finding is often easier than proving."""
        findings = self.findings
        for count in range(1, states + 1):
            outcome = self._short_try(count)
            if outcome["status"] == OPEN:
                larger = map(self._short_try, range(count + 1, min(count + _AHEAD, states) + 1))
                findings.found = findings.found or next((own for own in larger if own["status"] == FOUND), None)
                if findings.found and not smallest:
                    return
                outcome = self._in_parts(Piece(count, pieces.ALLOWANCE))
            if outcome["status"] == FOUND:
                findings.found = outcome
                return
            findings.prove(count)

    def _short_try(self, states: int) -> Outcome:
        piece = Piece(states, pieces.ALLOWANCE)
        outcome = self._one(piece, f"formulas for {plural(states, 'state')}")
        return (self._on_a_grid(piece) or outcome) if outcome["status"] == OPEN else outcome

    def _one(self, piece: Piece, what: str) -> Outcome:
        return self.runner.run([piece], what)[0]

    def _on_a_grid(self, piece: Piece) -> Outcome | None:
        """Where probabilities may be any numbers, a counterexample with simple ones. It tells its "denominator"."""
        for denominator in () if self.problem.scope.denominator else (1, 2, 3, 4):
            outcome = self._one(replace(piece, denominator=denominator), "formulas with simple probabilities")
            if outcome["status"] == FOUND:
                return {**outcome, "denominator": denominator}
        return None

    def _in_parts(self, whole: Piece) -> Outcome:
        """Decide a piece that was too hard as a whole."""
        hard = [whole]
        while hard:
            if not hard[0].allowance:
                raise NoAnswer(
                    f"Z3 gave no answer for {plural(whole.states, 'state')}, or found only counterexamples with "
                    "irrational numbers; try probabilities and thresholds on a grid"
                )
            parts = [part for piece in hard for part in piece.parts(self.problem)]
            what = f"parts of the models with {plural(whole.states, 'state')}, round {len(parts[0].splits)}"
            outcomes = self.runner.run(parts, what, until=lambda outcome: outcome["status"] == FOUND)
            if outcomes[-1]["status"] == FOUND:
                return outcomes[-1]
            hard = [part for part, outcome in zip(parts, outcomes, strict=True) if outcome["status"] == OPEN]
        return {"status": NONE}

    def simplify(self) -> None:
        """Lower the counterexample's choices, transitions and priorities in turn, as far as short tries can."""
        findings, what = self.findings, "formulas for a simpler counterexample"
        assert findings.found
        piece = Piece(findings.proved + 1, pieces.ALLOWANCE // 2)
        findings.found = self._on_a_grid(piece) or findings.found
        piece = replace(piece, denominator=findings.found.get("denominator"))
        for position in range(3):
            while True:
                most = self._size(findings.found)
                if most[position] == (piece.states, most[0], 0)[position]:  # It cannot be less.
                    break
                outcome = self._one(replace(piece, most=(*most[:position], most[position] - 1)), what)
                if outcome["status"] != FOUND:
                    break
                findings.found = outcome

    def _size(self, found: Outcome) -> tuple[int, int, int]:
        """Without the sinks' loops."""
        _, choices, transitions, priorities = size(found["model"])
        sinks = 2**self.problem.scope.targets
        return choices - sinks, transitions - sinks, priorities
