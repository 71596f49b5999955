"""What `solve` and `check` both do with an answer."""

from argparse import Namespace

from smtmdp.api.results import Result
from smtmdp.base.errors import InputError, warn
from smtmdp.core.query.query import Query
from smtmdp.report.figures import picture_format


def explained(args: Namespace, result: Result) -> str:
    return "" if args.json else result.explain(verbose=args.verbose, exact=args.exact)


def expect_frontier(args: Namespace, query: Query) -> None:
    """Refuse --plot and --csv where they cannot work."""
    if args.plot:
        if query.kind != "pareto" or len(query.optimised) > 3:
            raise InputError("--plot draws a Pareto frontier: use multi( ... ) with two or three '=?' objectives")
        picture_format(args.plot)
    if args.csv and query.kind != "pareto":
        raise InputError("--csv writes a Pareto frontier: use multi( ... ) with several '=?' objectives")


def save_frontier(args: Namespace, result: Result) -> None:
    for path, save in ((args.csv, result.save_csv), (args.plot, result.plot)):
        if path and result.verdict:
            save(path)
        elif path:
            warn(f"{path} was not written: no strategy meets the constraints, so there is no frontier")
