"""What each command does: it calls the public interface, and gives back what to print."""

import json
import os
import textwrap
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import smtmdp
from smtmdp.api.results import Result
from smtmdp.base import clock
from smtmdp.base.errors import InputError, InvalidCertificate, plural, warn
from smtmdp.base.layout import columns
from smtmdp.base.rationals import brief, exact
from smtmdp.core.model.model import Model, data_of


class Reply(NamedTuple):
    """`data` is for --json, and `text` for people. `result` has phases of its own for --stats."""

    text: str = ""
    data: dict[str, Any] | None = None
    status: int = 0
    result: Result | None = None


def _load(args: Namespace) -> Model:
    options = {key: getattr(args, key) for key in ("initial", "labels", "states", "decimals", "normalize")}
    return smtmdp.load(args.model, ",".join(args.const or ()), **options)


def _writable(path: str | None, *inputs: str | None) -> None:
    """Refuse before the work an output that cannot be written after it, or that would replace an input."""
    if path is None:
        return
    if not os.path.isdir(Path(path).parent) or os.path.isdir(path):
        raise InputError(f"{path}: cannot be written: {'it is a folder' if os.path.isdir(path) else 'no such folder'}")
    if os.path.exists(path) and any(
        other and os.path.exists(other) and os.path.samefile(path, other) for other in inputs
    ):
        raise InputError(f"{path}: this would overwrite an input; choose another name")


def solve(args: Namespace) -> Reply:
    _writable(args.certificate, args.model, args.labels, args.states)
    _writable(args.plot, args.model)
    model = _load(args)
    if args.plot:
        from smtmdp.core.query.parser import parse_query
        from smtmdp.report.figures import picture_format

        query = parse_query(args.query, data_of(model))
        if query.kind != "pareto" or len(query.optimised) > 3:
            raise InputError("--plot draws a Pareto frontier: use multi( ... ) with two or three '=?' objectives")
        picture_format(args.plot)
    result = smtmdp.solve(model, args.query, engine=args.engine, epsilon=args.epsilon)
    if args.certificate:
        with clock.phase("certificate"):
            result.save_certificate(args.certificate)
    if args.plot and result.verdict:
        result.plot(args.plot)
    elif args.plot:
        warn(f"{args.plot} was not written: no strategy meets the constraints, so there is no frontier")
    return Reply("" if args.json else str(result), result.to_dict(), result=result)


def check(args: Namespace) -> Reply:
    model = _load(args)
    try:
        result = smtmdp.check(model, args.certificate, query=args.query)
    except InvalidCertificate as error:
        return Reply(
            f"invalid: {error}\n(A certificate needs the model, --const and --initial that it was made with.)",
            {"valid": False, "step": error.step, "rule": error.rule, "reason": error.detail},
            1,
        )
    facts = result.to_dict()
    trust = {"stormpy": "stormpy, which built the model", "Spot": "Spot, which showed the automaton to fit the query"}
    lines = [
        f"valid: the certificate proves this answer to {result._checked.query.shown}",
        "" if args.json else str(result),
    ]
    lines += [f"This relies on {trust[name]}." for name in facts["relies_on"]]
    lines += [f"This is for the model with changed numbers: {change}" for change in facts["changes"]]
    return Reply("\n".join(lines), {"valid": True, **facts})


def encode(args: Namespace) -> Reply:
    return Reply(smtmdp.encode(_load(args), args.query))


def _strategy(args: Namespace) -> tuple[Result, "smtmdp.Strategy"]:
    result = smtmdp.check(_load(args), args.certificate)
    if result.strategies is None:
        if args.vertex is not None:
            raise InputError("--vertex goes with the certificate of a Pareto frontier")
        if result.strategy is None:
            cause = (
                "the supremum is not attained; solve again with --epsilon" if result.values else "it is a refutation"
            )
            raise InputError(f"{args.certificate}: the certificate holds no strategy: {cause}")
        return result, result.strategy
    attained = {number: strategy for number, strategy in enumerate(result.strategies, 1) if strategy}
    if args.vertex not in attained:
        advice = f"choose an attained vertex with --vertex: {', '.join(map(str, attained))}"
        advice = advice if attained else "no vertex is attained; solve a query with thresholds for the point you want"
        raise InputError(f"{args.certificate}: the certificate is of a frontier; {advice}")
    return result, attained[args.vertex]


def strategy(args: Namespace) -> Reply:
    from smtmdp.strategy.export import shape

    if args.json + args.dot + bool(args.output) > 1:
        raise InputError("choose one of --json, --dot and --output")
    _writable(args.output, args.model, args.certificate)
    _, found = _strategy(args)
    if args.output:
        found.save(args.output)
        return Reply(f"wrote {args.output}")
    if args.json:
        return Reply(data=found.to_dict())
    return Reply(found.to_dot() if args.dot else f"Stopping rule: {shape(found._witness)}.\n{found}")


def simulate(args: Namespace) -> Reply:
    result, found = _strategy(args)
    with clock.phase("simulating"):
        runs = found.simulate(args.runs, args.seed, args.max_steps)
    objectives, proved = result._checked.query.objectives, list(map(exact, runs.proved))
    rows = [
        [
            f"P [ {o.text} ]",
            f"{observed:.4f}",
            f"{'<=' if o.complemented else '>='} {float(bound):.4f} ({brief(bound)})",
        ]
        for o, observed, bound in zip(objectives, runs.observed, proved, strict=True)
    ]
    text = f"{runs.runs:,} runs with seed {args.seed}\n{columns([['', 'observed', 'proved'], *rows])}"
    text += f"\n{runs.unfinished:,} runs were cut off after {args.max_steps:,} steps." * bool(runs.unfinished)
    data = {"runs": runs.runs, "seed": args.seed, "paths": [o.text for o in objectives], "observed": runs.observed}
    return Reply(text, {**data, "proved": list(map(str, proved)), "unfinished": runs.unfinished})


def draw(args: Namespace) -> Reply:
    from smtmdp.report.drawing import model_dot

    _writable(args.output, args.model, args.certificate)
    model = _load(args)
    result = smtmdp.check(model, args.certificate) if args.certificate else None
    if not args.output:
        return Reply(model_dot(data_of(model), None if result is None else result._checked))
    smtmdp.draw(model, result, args.output)
    return Reply(f"wrote {args.output}")


def convert(args: Namespace) -> Reply:
    _writable(args.output, args.model)
    return Reply("wrote " + ", ".join(map(str, smtmdp.save(_load(args), args.output, query=args.query))))


def info(args: Namespace) -> Reply:
    from smtmdp.report.facts import info_text

    facts = smtmdp.info(_load(args), args.targets)
    return Reply(info_text(facts), facts)


def validate(args: Namespace) -> Reply:
    from smtmdp.core.query.parser import parse_query
    from smtmdp.report.explain import exactly

    model = _load(args)
    judged = smtmdp.validate(model, args.query, args.strategy)
    lines = [f"invalid: {fault}" for fault in judged.faults] or ["valid: the strategy meets the query."]
    for objective, value in zip(parse_query(args.query, data_of(model)).objectives, judged.probabilities, strict=True):
        lines.append(f"  P [ {objective.text} ] = {exactly(exact(value))}")
    lines += ["  The sure objective holds on every path."] * bool(judged.sure)
    return Reply("\n".join(lines), judged.to_dict(), int(not judged.valid))


def crosscheck(args: Namespace) -> Reply:
    options = {
        key: getattr(args, key) for key in ("cases", "seed", "out", "tolerance", "peer_format", "workers", "scheduler")
    }
    count = 200 if args.model is None and args.cases is None and args.random is None else args.random
    model = _load(args) if args.model else None
    report = smtmdp.crosscheck(args.against, model, args.query, random=count, timeout=args.patience, **options)
    words = {
        "agreed": "agreed",
        "disagreed": "disagreed",
        "declined": "declined by the peer",
        "crashed": "crashed the peer",
    }
    words |= {"timeout": "timed the peer out", "unanswered": "not answered by us"}
    counts = ", ".join(f"{report[key]:,} {word}" for key, word in words.items() if report[key] or key == "disagreed")
    lines = [f"{plural(report['queries'], 'query', 'queries')} against {report['peer']}: {counts}."]
    for found in report["disagreements"][:20]:
        size = f"{plural(len(found['model']['states']), 'state')}, from {found['original']['states']}"
        lines += [f"{found['folder']}: {size}", f"  {found['query']}"]
        lines += [f"  ours {json.dumps(found['ours'])}, theirs {json.dumps(found['theirs'])}"]
    lines += [f"... and {report['disagreed'] - 20:,} more in {args.out}"] * (report["disagreed"] > 20)
    first = {incident["outcome"]: incident for incident in reversed(report["incidents"])}
    lines += [f"First {key}: query {first[key]['number']}: {first[key]['detail']}" for key in words if key in first]
    return Reply("\n".join(lines), report, 1 if report["disagreed"] else 3 if report["unanswered"] else 0)


def prove(args: Namespace) -> Reply:
    keys = ("states", "choices", "targets", "priorities", "denominator", "out", "workers", "scheduler")
    report = smtmdp.prove(args.claim, **{key: getattr(args, key) for key in keys})
    if report["holds"]:
        premise = f", of which {report['applicable']:,} meet its premise" * (report["applicable"] < report["models"])
        head = f"{report['claim']} holds on {report['models']:,} models{premise} ({report['queries']:,} queries)."
        return Reply(f"{head}\n{textwrap.fill(report['covered'], 100)}", report)
    found = report["counterexample"]
    rows = [
        [name, f"priority {state['priority']}", action, ", ".join(f"{p} {t}" for t, p in row.items())]
        for name, state in found["model"]["states"].items()
        for action, row in state["actions"].items()
        if not state["labels"]
    ]
    lines = [f"{report['claim']} is false. A smallest counterexample (other states are sinks):", columns(rows)]
    lines += [f"  {found['query']}", textwrap.fill(f"Here {found['reason']}.", 100)]
    return Reply("\n".join([*lines, f"The model, the query and the certificate are in {found['folder']}"]), report, 1)
