"""The commands on a model and its certificates. Each calls the public interface, and gives back what to print."""

import math
from argparse import Namespace

import smtmdp
from smtmdp.api.results import Result
from smtmdp.base import clock
from smtmdp.base.errors import InputError, InvalidCertificate, plural
from smtmdp.base.layout import columns
from smtmdp.base.rationals import brief
from smtmdp.cli.answers import expect_frontier, explained, save_frontier
from smtmdp.cli.inputs import load_model, load_with_query
from smtmdp.cli.reply import Reply, writable
from smtmdp.core.model.model import data_of
from smtmdp.formats.detection import format_by_name


def check(args: Namespace) -> Reply:
    for path in (args.plot, args.csv):
        writable(path, args.model, args.labels, args.states, args.certificate)
    model, query = load_with_query(args) if args.query or args.property else (load_model(args), None)
    try:
        result = smtmdp.check(model, args.certificate, query=query)
    except InvalidCertificate as error:
        advice = "\n(A certificate needs the model, --const and --initial that it was made with.)"
        if hasattr(error, "__notes__"):  # The certificate knows its model.
            advice = "\n" + "\n".join(error.__notes__)
        elif error.rule == "claim" and query is not None:  # That query fits the model.
            advice = ""
        return Reply(
            f"invalid: {error}{advice}",
            {"valid": False, "step": error.step, "rule": error.rule, "reason": error.detail},
            1,
        )
    expect_frontier(args, model, result.query)
    save_frontier(args, result)
    facts = result.to_dict()
    lines = [
        f"valid: the certificate proves this answer to {result._shown}",
        explained(args, result),
    ]
    if "Spot" in facts["relies_on"]:
        lines.append("This relies on Spot, which showed the automaton to fit the query.")
    lines += [f"This is for the model with changed numbers: {change}" for change in facts["changes"]]
    if result.made_for is not None:
        lines.append(str(result.made_for))
        facts["model"] = result.made_for.to_dict()
    return Reply("\n".join(lines), {"valid": True, **facts})


def encode(args: Namespace) -> Reply:
    return Reply(smtmdp.encode(*load_with_query(args), no=args.no))


def _why_none(result: Result) -> str:
    if result._checked.query.merged:
        return "a bare A or E is about paths; write multi(A [ ... ]) to ask for a strategy"
    if not result.values:
        return "it is a refutation"
    if result.attained is None:
        return "the reward has no bound; solve with a threshold for the amount you want"
    return "the supremum is not attained; solve again with --epsilon"


def _strategy(args: Namespace) -> tuple[Result, "smtmdp.Strategy"]:
    result = smtmdp.check(load_model(args), args.certificate)
    if result.strategies is None:
        if args.vertex is not None:
            raise InputError("--vertex goes with the certificate of a Pareto frontier")
        if result.strategy is None:
            raise InputError(f"{args.certificate}: the certificate holds no strategy: {_why_none(result)}")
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
    if args.compact and not (args.json or args.output):
        raise InputError("--compact goes with --json or --output")
    writable(args.output, args.model, args.certificate)
    _, found = _strategy(args)
    if args.output:
        found.save(args.output, compact=args.compact)
        return Reply(f"wrote {args.output}")
    if args.json:
        return Reply(data=found.to_dict(compact=args.compact))
    if args.dot:
        return Reply(found.to_dot())
    return Reply(f"Stopping rule: {shape(found._witness)}.\n{found}" if args.verbose else str(found))


def simulate(args: Namespace) -> Reply:
    result, found = _strategy(args)
    with clock.phase("simulating"):
        runs = found.simulate(args.runs, args.seed, args.max_steps)
    objectives, proved = result._checked.query.objectives, found._proved
    rows = [
        [str(objective), f"{observed:.4f}", f"{'<=' if objective.complemented else '>='} {brief(bound)}"]
        for objective, observed, bound in zip(objectives, runs.observed, proved, strict=True)
    ]
    length = f"{'settled after' if runs.later_steps else 'of'} {runs.mean_steps:,.1f} steps on average"
    if runs.later_steps:
        length += f", and followed for {runs.later_steps:,} more"
    lines = [f"{plural(runs.runs, 'run')} with seed {args.seed}, {length}"]
    if rows:
        lines.append(columns([["", "observed", "proved"], *rows]))
    for objective, ends in zip(objectives, runs.spread, strict=False):
        if ends and ends[1] - ends[0] > max(map(abs, ends)) / 20:
            lines.append(f"In a single run, {objective} was between {ends[0]:.4f} and {ends[1]:.4f}.")
    if runs.met:
        counts = [[name, f"{count:,.0f}"] for name, count in runs.met.items()]
        counts += [["a round", f"{runs.rounds:,.0f}"]] if runs.rounds else []
        lines.append(columns([["", f"times in {plural(runs.later_steps, 'step')}"], *counts]))
    if runs.unfinished:
        lines.append(f"Cut off after {plural(args.max_steps, 'step')}: {plural(runs.unfinished, 'run')}.")
    data = {
        "runs": runs.runs,
        "seed": args.seed,
        "paths": [objective.text for objective in objectives],
        "observed": ["inf" if math.isinf(observed) else observed for observed in runs.observed],
        "proved": list(map(str, proved)),
        "unfinished": runs.unfinished,
        "mean_steps": runs.mean_steps,
        "later_steps": runs.later_steps,
        "met": runs.met,
        "rounds": runs.rounds,
        "spread": runs.spread,
    }
    if args.show_run:
        steps = [[str(number), step.state, step.action or ""] for number, step in enumerate(runs.run)]
        lines += ["The first run:", columns([["step", "state", "action"], *steps])]
        data["run"] = [step._asdict() for step in runs.run]
    return Reply("\n".join(lines), data)


def draw(args: Namespace) -> Reply:
    from smtmdp.report.drawing import model_dot

    if args.grid is not None and not args.output:
        raise InputError("--grid draws a picture; name a .png, .svg or .pdf file with -o")
    writable(args.output, args.model, args.certificate)
    model = load_model(args)
    result = smtmdp.check(model, args.certificate) if args.certificate else None
    if not args.output:
        data, claim = (data_of(model), None) if result is None else (result._model, result._checked)
        return Reply(model_dot(data, claim, args.vertex))
    smtmdp.draw(model, result, args.output, grid=args.grid, vertex=args.vertex)
    return Reply(f"wrote {args.output}")


def convert(args: Namespace) -> Reply:
    writable(args.output, args.model)
    model, query = load_with_query(args) if args.query or args.property else (load_model(args), None)
    text = "wrote " + ", ".join(map(str, smtmdp.save(model, args.output, query=query, rounded=args.rounded)))
    if format_by_name(args.output) == "umb" and not args.rounded:
        text += "\nIts numbers are fractions, which Storm reads. For PRISM, add --rounded."
    return Reply(text)


def info(args: Namespace) -> Reply:
    from smtmdp.report.facts import info_text

    facts = smtmdp.info(load_model(args), args.targets)
    return Reply(info_text(facts, args.verbose or args.targets is not None), facts)
