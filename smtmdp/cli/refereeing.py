"""The commands that judge: `validate` and `crosscheck`."""

import math
from argparse import Namespace

import smtmdp
from smtmdp.base.errors import InputError, plural, warn
from smtmdp.base.rationals import exact
from smtmdp.cli.inputs import load_with_query
from smtmdp.cli.reply import Reply
from smtmdp.core.model.model import data_of


def validate(args: Namespace) -> Reply:
    from smtmdp.core.query.nesting import parse_plain
    from smtmdp.referee.judging.enclosures import Bounds
    from smtmdp.referee.judging.verdicts import EVALUATE, value_words

    model, query = load_with_query(args)
    judged = smtmdp.validate(model, query, args.strategy, built=args.built, initial_memory=args.initial_memory)
    parsed = parse_plain(query, data_of(model), of_strategy=True).query
    lines = [f"invalid: {fault}" for fault in judged.faults] or ["valid: the strategy meets the query."]
    if not parsed.sure and {objective.relation for objective in parsed.objectives} == {EVALUATE}:
        lines = ["Under this strategy:"]
    bounds = judged.bounds or [(value, value) for value in judged.probabilities]
    for objective, (lower, upper) in zip(parsed.objectives, bounds, strict=True):
        value = Bounds(*(end if end == math.inf else exact(end) for end in (lower, upper)))
        lines.append(f"  {objective} {'=' if value.exact else 'is'} {value_words(value, objective.threshold)}")
    if judged.sure:
        lines.append("  The sure objective holds on every path.")
    if judged.bounds:
        lines.append("Exact values would take too long. These bounds are proved, and they decide the verdict.")
    return Reply("\n".join(lines), judged.to_dict(), int(not judged.valid))


def crosscheck(args: Namespace) -> Reply:
    from smtmdp.referee.crosschecking import reports

    keys = ("cases", "seed", "ask", "terms", "families", "out", "write", "tolerance", "peer_format")
    options = {key: getattr(args, key) for key in (*keys, "workers", "scheduler")}
    count = 200 if args.model is None and args.cases is None and args.random is None else args.random
    if args.model and args.query is None and not args.property:
        raise InputError("give a model and a query, or --cases FILE, or --random N")
    model, query = load_with_query(args) if args.model else (None, None)
    report = smtmdp.crosscheck(args.against, model, query, random=count, timeout=args.patience, **options)
    if args.write is not None:
        lines = [f"Wrote {plural(report['written'], 'instance')} of {report['queries']:,} to {report['folder']}."]
        lines += [f"First left out: {own['name']}: {own['detail']}" for own in report["incidents"][:1]]
        return Reply("\n".join(lines), report, 0 if report["written"] else 3)
    if args.json and not report["answered"]:
        warn(reports.NOTHING)
    if report["disagreed"]:
        return Reply(reports.summary(report), report, 1)
    return Reply(reports.summary(report), report, 3 if report["unanswered"] else 0)
