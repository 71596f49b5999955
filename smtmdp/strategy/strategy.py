"""The public face of a witness."""

import json
import math
from fractions import Fraction
from functools import cached_property
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, LimitExceeded
from smtmdp.base.files import PathLike
from smtmdp.base.layout import html_block
from smtmdp.base.limits import limit
from smtmdp.base.rationals import fraction
from smtmdp.core.certificate.proofs import Witness
from smtmdp.core.checker.checked import Checked
from smtmdp.strategy import export
from smtmdp.strategy.controller import Controller
from smtmdp.strategy.machine import Machine, unroll
from smtmdp.strategy.play import Player
from smtmdp.strategy.simulate import Simulation, simulate
from smtmdp.strategy.steps import expected_steps

_READABLE = 60  # rules beyond the witness's own size that a table may take


class Strategy:
    """A proved strategy.

    `rule` is its stopping rule. `probabilities` has the proved bound on the path of each `P` term: a lower one,
    or an upper one for `<=`, `<` and `Pmin=?`.
    """

    def __init__(self, checked: Checked, witness: Witness) -> None:
        self._checked, self._witness = checked, witness
        self.rule: str = witness.rule
        pairs = zip(checked.query.objectives, checked.payoffs[witness], strict=True)
        self._proved = [math.inf if value is None else objective.orient(value) for objective, value in pairs]
        self.probabilities: list[Fraction] = list(map(fraction, self._proved))

    @cached_property
    def _player(self) -> Player:
        return Player(self._checked.arena, self._witness)

    @cached_property
    def expected_steps(self) -> float:
        """About how many steps it takes until no term can change any more; `math.inf` if too many for floats."""
        return expected_steps(self._checked.arena, self._witness)

    def controller(self, seed: int | None = None) -> Controller:
        return Controller(self._player, seed)

    def _machine(self) -> Machine:
        machine = unroll(Player(self._checked.arena, self._witness), limit("machine"))
        if machine is None:
            raise LimitExceeded(
                f"unrolling this strategy is past the limit machine={limit('machine')}; use its table or its "
                "controller, which need no unrolling, or raise the limit with --limit machine=N"
            )
        return machine

    def to_dict(self) -> dict[str, Any]:
        """The strategy as a finite-memory machine, in the format that `validate` reads."""
        return export.machine_document(self._machine(), self._checked.query.text, self._proved)

    def to_dot(self) -> str:
        return export.machine_dot(self._machine())

    def save(self, path: PathLike) -> None:
        """Write the machine to a `.json` or a `.dot` file."""
        extension = files.split_name(path)[1]
        if extension not in (".json", ".dot", ".gv"):
            raise InputError(f"{path}: a strategy is saved as .json or .dot")
        files.write(path, json.dumps(self.to_dict(), indent=1) + "\n" if extension == ".json" else self.to_dot())

    def simulate(self, runs: int = 10_000, seed: int = 0, max_steps: int = 100_000) -> Simulation:
        if runs < 1 or max_steps < 1:
            raise InputError("a simulation needs at least one run and one step")
        return simulate(self._player, self._checked.query, self.probabilities, runs, seed, max_steps)

    def __str__(self) -> str:
        """A table: the machine if that is about as short as the witness, and otherwise the prefix and the tail."""
        witness, player = self._witness, Player(self._checked.arena, self._witness)
        scheduled = any(part.schedule for part in player.parts)
        machine = self._machine() if scheduled else unroll(player, 2 * len(witness.choices) + _READABLE)
        return export.machine_table(machine) if machine else export.witness_table(player)

    def __repr__(self) -> str:
        return f"<Strategy: {export.shape(self._witness)}>"

    def _repr_html_(self) -> str:
        return html_block(str(self))
