"""The public face of a witness."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, LimitExceeded, option
from smtmdp.base.files import PathLike
from smtmdp.base.layout import Block, as_html, as_text
from smtmdp.base.limits import limit, limit_option
from smtmdp.base.rationals import fraction
from smtmdp.core.certificate.proofs import Witness
from smtmdp.core.checker.checked import Checked
from smtmdp.strategy import documents, export
from smtmdp.strategy.compact import compact_machines, outgrows
from smtmdp.strategy.controller import Controller
from smtmdp.strategy.duties import duties_of
from smtmdp.strategy.induced import chain_drn
from smtmdp.strategy.machine import Machine, unroll
from smtmdp.strategy.openings import with_tables
from smtmdp.strategy.play import Player
from smtmdp.strategy.rounds import round_lengths
from smtmdp.strategy.simulate import Simulation, simulate
from smtmdp.strategy.steps import expected_steps

_READABLE = 60  # rules beyond the witness's own size that a table may take
_OPENED = 200  # rules, up to which unrolling an opening can be clearer than its stretches


class Strategy:
    """A proved strategy, which a `Result` gives.

    `rule` is its stopping rule. `probabilities` has the proved bound for each `P` or `R` term: a lower one, or an
    upper one for `<=`, `<` and `min=?`. That is `math.inf` for a cost without a finite bound.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> strategy = smtmdp.solve(model, 'multi(A [ parity ], P>=1/2 [ F "bike" ], P>=5/6 [ F "board" ])').strategy
    >>> strategy.probabilities
    [Fraction(1, 2), Fraction(5, 6)]
    >>> round(strategy.expected_steps, 2)
    2.5
    >>> strategy.to_dict()["rules"][0]["moves"]
    [{'action': 'pair2', 'probability': '1', 'next': {'second': 0}}]
    >>> strategy.simulate(runs=100).run[0]
    Step(state='start', action='pair2')
    """

    def __init__(self, checked: Checked, witness: Witness) -> None:
        witness = with_tables(checked, witness)
        self._checked, self._witness = checked, witness
        self.rule: str = witness.rule
        pairs = zip(checked.query.objectives, checked.payoffs[witness], strict=True)
        self._proved = [math.inf if value is None else objective.orient(value) for objective, value in pairs]
        self.probabilities: list[Fraction] = list(map(fraction, self._proved))

    @cached_property
    def expected_steps(self) -> float:
        """About how many steps it takes until no term can change any more. It decides nothing.

        With a term about the whole infinite path, or with `A` terms only, the steps count until the run is in the
        part where it stays for ever. It is `math.inf` if they are too many to work out in floating point.
        """
        return expected_steps(self._checked.arena, self._witness)

    @cached_property
    def round_steps(self) -> float | None:
        """About how many steps it takes, in the long run, to serve all recurrent conditions once. It decides nothing.

        It is estimated from seeded runs. If the strategy can stay for ever in several parts, it is that of the
        slowest. It is None if there is no such condition, or each holds at every step.
        """
        arena = self._checked.arena
        return max(round_lengths(arena, self._witness, duties_of(self._checked.query, arena.model)), default=None)

    def controller(self, seed: int | None = None) -> Controller:
        """A `Controller` that plays this strategy. `seed` fixes its coins."""
        return Controller(self._player, seed)

    def simulate(self, runs: int = 10_000, seed: int = 0, max_steps: int = 100_000) -> Simulation:
        """Play `runs` runs, each until no term can change any more or for `max_steps` steps.

        For averages and recurrent conditions, the runs then go on for `max_steps` more.
        """
        for flag, argument, count in (("--runs", "runs", runs), ("--max-steps", "max_steps", max_steps)):
            if not isinstance(count, Integral) or count < 1:
                needs = "a simulation needs at least one run and one step"
                raise InputError(f"{needs}; {option(flag, argument)} must be a positive whole number")
        return simulate(self._player, self._checked.query, self.probabilities, runs, seed, max_steps)

    def to_dict(self, *, compact: bool = False) -> dict[str, Any]:
        """The strategy in the format that `validate` reads.

        That is version 1, a finite-memory machine, unless this is past the limit `machine` or `compact` is asked for.
        Versions 2 and 3 unroll nothing.
        """
        machine, query = None if compact else self._unrolled(limit("machine")), self._checked.query.text
        if machine is None:
            return documents.compact_document(self._compact, query, self._proved)
        return documents.machine_document(machine, query, self._proved)

    def to_dot(self) -> str:
        """The finite-memory machine for Graphviz. Past the limit `machine`, it raises `LimitExceeded`."""
        return export.machine_dot(self._machine())

    def save(self, path: PathLike, *, compact: bool = False) -> None:
        """Write `to_dict` to a `.json` file, a table to `.csv`, the machine to `.dot`, or its Markov chain to `.drn`.

        The last two unroll the strategy, and raise `LimitExceeded` past the limit `machine`.
        """
        extension = files.split_name(path)[1]
        if extension not in (".json", ".csv", ".dot", ".gv", ".drn"):
            raise InputError(f"{path}: a strategy is saved as .json, .csv, .dot or .drn")
        if compact and extension not in (".json", ".csv"):
            raise InputError(f"{path}: {option('--compact', 'compact=True')} goes with a .json or .csv file only")
        if extension == ".json":
            text = documents.json_text(self.to_dict(compact=compact)) + "\n"
        elif extension == ".csv":
            machine = None if compact else self._short_machine()
            text = documents.csv_text([machine] if machine else self._compact)
        else:
            text = chain_drn(self._machine()) if extension == ".drn" else self.to_dot()
        files.write(path, text)

    @cached_property
    def _player(self) -> Player:
        return Player(self._checked.arena, self._witness)

    @cached_property
    def _compact(self) -> list[Machine]:
        return compact_machines(self._checked.arena, self._witness)

    def _unrolled(self, most: int) -> Machine | None:
        counts = any(part.prefix.bound is not None and not part.opening for part in self._witness.parts)
        if counts and any(outgrows(machine, most) for machine in self._compact):
            return None
        return unroll(Player(self._checked.arena, self._witness), most)

    def _machine(self) -> Machine:
        machine = self._unrolled(limit("machine"))
        if machine is None:
            raise LimitExceeded(
                f"unrolling this strategy is past the limit machine={limit('machine')}; use its JSON, its CSV, its "
                f"table or its controller, which need no unrolling, or raise the limit with {limit_option('machine')}"
            )
        return machine

    def _short_machine(self) -> Machine | None:
        """The machine, if that is about as short as the witness."""
        most = 2 * len(self._witness.choices) + _READABLE
        return unroll(
            Player(self._checked.arena, self._witness), min(most, _OPENED) if self._checked.arena.deadlines else most
        )

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _blocks(self) -> Iterator[Block]:
        """A table: the machine if that is short, and otherwise the prefix and the tail."""
        scheduled = any(part.schedule for part in self._player.parts)
        machine = self._machine() if scheduled else self._short_machine()
        return export.machine_blocks(machine) if machine else export.witness_blocks(self._player)

    def __repr__(self) -> str:
        return f"<Strategy: {export.shape(self._witness)}>"

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
