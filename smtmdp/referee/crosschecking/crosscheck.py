"""Referee another implementation against our certified answers."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, option
from smtmdp.base.files import PathLike
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.runner import runner_for
from smtmdp.core.model.model import Model, data_of
from smtmdp.formats.save import model_text
from smtmdp.referee.crosschecking import reports
from smtmdp.referee.crosschecking.campaign import Campaign, plan
from smtmdp.referee.crosschecking.cases import Case, read_cases
from smtmdp.referee.crosschecking.comparison import Comparison, Source
from smtmdp.referee.crosschecking.peers import make_peer
from smtmdp.referee.crosschecking.suite import SUITE, write_suite


def crosscheck(
    against: str | Callable[[Model, str], Any] | None = None,
    model: Model | None = None,
    query: str | None = None,
    *,
    cases: PathLike | None = None,
    random: int | None = None,
    seed: int = 0,
    ask: str | Sequence[str] | None = None,
    terms: str | None = None,
    families: str | None = None,
    out: PathLike | None = None,
    write: PathLike | None = None,
    timeout: float = 60,
    tolerance: float = 1e-3,
    peer_format: str = "json",
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Compare a peer with us on one `model` and `query`, on a file of `cases`, or on `random` seeded instances.

    Give the report that `--json` prints. With `out`, each disagreement is saved in a folder there, and a killed
    campaign resumes. `timeout` is in seconds per answer, and `tolerance` applies to values that are floats.

    Random queries have the forms in `ask`, whose free names become thresholds and step bounds, or else the kinds of
    `terms`. Their models come from the `families`. Both are names with commas between them.
    To `write` a folder of instances with their answers, as in PRISM's test suite, takes the place of a peer.

    >>> report = crosscheck(lambda model, query: 0.5, random=2, ask='Pmax=? [ F "goal" ]', workers=1)
    >>> report["answered"], report["disagreements"][0]["theirs"]
    (2, {'values': [0.5]})
    """
    if (model is not None) + (cases is not None) + (random is not None) != 1 or (model is None) != (query is None):
        raise InputError(f"give a model and a query, or {option('--cases FILE, or --random N', 'cases, or random')}")
    require_sensible(random, timeout, tolerance)
    for name, value in {"ask": ask, "terms": terms, "families": families}.items():
        if value is not None and random is None:
            raise InputError(f"{option('--' + name, name)} goes with random instances")
    if (against is None) == (write is None):
        raise InputError(f"give either {option('--against PEER or --write FOLDER', 'against or write')}")
    peer, identity = (SUITE, "") if against is None else make_peer(against, peer_format)
    peer.prepare()
    given = read_cases(cases) if cases is not None else [Case("given", query or "", model)] if model is not None else []
    schedule = None if given else plan(peer, seed, ["plain"] if write and not ask else ask, terms, families)
    source, total = Source(given, schedule.forms if schedule else (), seed), random or len(given)
    if write is not None:
        return write_suite(source, schedule, total, Path(write), timeout)

    content = files.read_text(cases) if cases is not None else model and [model_text(data_of(model)), query]
    comparison, folder = Comparison(peer, source, timeout, tolerance), None if out is None else Path(out)
    journal = Journal(
        folder, ["crosscheck", peer.name, identity, content, seed, repr(source.forms), timeout, tolerance]
    )
    try:
        with runner_for(comparison, journal, workers, scheduler) as runner:
            campaign = Campaign(peer, runner, schedule, total)
            campaign.compare()
            campaign.shrink(campaign.worth_shrinking())
    except InputError:
        if not journal.results:
            journal.close()
        raise
    report = campaign.report()
    for found in report["disagreements"] if folder else ():
        found["folder"] = str(reports.save(found, comparison, folder or Path()))
    journal.close()
    return report


def require_sensible(random: int | None, timeout: float, tolerance: float) -> None:
    if (random is not None and random < 1) or not timeout > 0 or not tolerance >= 0:
        positive = option("--random and --timeout", "random and timeout")
        raise InputError(f"{positive} must be positive, and {option('--tolerance', 'tolerance')} must not be negative")
