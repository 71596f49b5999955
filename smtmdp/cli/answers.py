"""What `solve` and `check` both do with an answer."""

from argparse import Namespace

from smtmdp.api.results import Result
from smtmdp.base.errors import InputError, warn
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.query.nesting import Operator, parse_question
from smtmdp.report.figures import picture_format


def explained(args: Namespace, result: Result) -> str:
    return "" if args.json else result.explain(verbose=args.verbose, exact=args.exact)


def expect_frontier(args: Namespace, model: Model, text: str) -> None:
    """Refuse --plot and --csv where they cannot work."""
    if not args.plot and not args.csv:
        return
    asked = parse_question(text, data_of(model))
    axes = len(asked.query.optimised) if isinstance(asked, Operator) and asked.query.kind == "pareto" else 0
    if args.plot:
        if axes not in (2, 3):
            raise InputError("--plot draws a Pareto frontier: use multi( ... ) with two or three '=?' objectives")
        picture_format(args.plot)
    if args.csv and not axes and (isinstance(asked, Operator) or not asked.lists_states):
        raise InputError(
            "--csv writes a Pareto frontier or states: use multi( ... ) with several '=?' objectives, "
            "or filter(printall, ...)"
        )


def save_frontier(args: Namespace, result: Result) -> None:
    for path, save in ((args.csv, result.save_csv), (args.plot, result.plot)):
        if path and result.verdict:
            save(path)
        elif path:
            warn(f"{path} was not written: no strategy meets the constraints, so there is no frontier")
