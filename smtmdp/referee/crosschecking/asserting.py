"""Cross-checking as one call in a test."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from smtmdp.base.errors import InputError
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.runner import runner_for
from smtmdp.core.model.model import Model
from smtmdp.referee.crosschecking import reports
from smtmdp.referee.crosschecking.campaign import Campaign, plan
from smtmdp.referee.crosschecking.comparison import Comparison, Finding, Source
from smtmdp.referee.crosschecking.crosscheck import require_sensible
from smtmdp.referee.crosschecking.families import TEDIOUS
from smtmdp.referee.crosschecking.peers import make_peer


def assert_agrees(
    solver: str | Callable[[Model, str], Any],
    ask: str | Sequence[str] | None = None,
    *,
    random: int = 200,
    at_least: float = 0.5,
    seed: int = 0,
    terms: str | None = None,
    families: str | None = None,
    timeout: float = 10,
    tolerance: float = 1e-3,
    peer_format: str = "json",
    workers: int | None = None,
) -> dict[str, Any]:
    """Cross-check a solver in a test. The arguments, and the report that it gives, are those of `crosscheck`.

    `AssertionError` shows the first wrong answer on a shrunk model, or a crash, or a timeout on a model that is not
    made to be slow. It is also raised if the solver answers less than the share `at_least` of the queries, or never
    answers a form in `ask`.

    >>> assert_agrees(lambda model, query: None, 'Pmax=? [ F "goal" ]', random=3, workers=1)
    Traceback (most recent call last):
    AssertionError: <lambda> answered too little: 0 of 3 queries, where 2 are needed.
    ...
    """
    __tracebackhide__ = True  # pytest shows the caller's line instead.
    require_sensible(random, timeout, tolerance)
    if not 0 <= at_least <= 1:
        raise InputError("at_least is a share of the queries, from 0 to 1")
    peer, _ = make_peer(solver, peer_format)
    peer.prepare()
    schedule = plan(peer, seed, ask, terms, families)
    comparison = Comparison(peer, Source((), schedule.forms, seed), timeout, tolerance)
    with runner_for(comparison, Journal(None, ""), workers, None) as runner:
        campaign = Campaign(peer, runner, schedule, random)
        campaign.compare(enough=_fails)
        wrong = sorted(campaign.with_outcome("disagreed"), key=lambda draw: reports.size(campaign.findings[draw]))
        campaign.shrink(wrong[:1])
    report = campaign.report()
    failures = [campaign.findings[draw] for draw in wrong] or list(filter(_fails, campaign.findings.values()))
    if failures:
        verb = "is wrong" if wrong else "gave no answer"
        advice = ["To decline a query, return None."] if failures[0]["outcome"] == "crashed" else []
        lines = [f"{peer.name} {verb} on {reports.account(failures[0])}", *advice, reports.counts_line(report)]
        raise AssertionError("\n".join(lines))
    needed = max(1, math.ceil(at_least * random))
    if report["answered"] < needed:
        shortfall = f"{report['answered']:,} of {random:,} queries, where {needed:,} are needed"
    elif ask is not None and report["never_answered"]:
        shortfall = "no query of some forms that are asked"
    else:
        return report
    raise AssertionError("\n".join([f"{peer.name} answered too little: {shortfall}.", *reports.omissions(report)]))


def _fails(finding: Finding) -> bool:
    if finding["outcome"] == "timeout":
        return finding["family"] not in TEDIOUS
    return finding["outcome"] in ("disagreed", "crashed")
