"""The smallest arena for a query: it has frozen copies only of end components."""

import gc

from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.build import with_copies
from smtmdp.core.arena.commitments import Commitments
from smtmdp.core.arena.product import build_product
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis.components import end_components

_LARGE = 300_000  # states
COUNTED = 1000  # states times steps, up to which step bounds stay in the monitors, where strategies come out simpler


class NeedsCounters(Exception):
    """A goal cannot be decided on an arena with deadlines."""


def suits_deadlines(model: ModelData, query: Query) -> bool:
    return query.horizon * model.size > COUNTED


def arena_for(model: ModelData, query: Query, starts: Array | None = None, *, deadlines: bool = False) -> Arena:
    commitments = Commitments(build_product(model, query, starts=starts, deadlines=deadlines))
    order = end_components(commitments.product, commitments.quiet).order if query.freezes else None
    if model.size > _LARGE:
        gc.collect()  # The explorers leave few objects in cycles, but those hold large arrays.
    return with_copies(commitments, order)
