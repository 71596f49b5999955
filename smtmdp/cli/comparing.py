"""The command `compare`. Each option for reading a model goes to those of the two files that can take it."""

from argparse import Namespace

from smtmdp.base.errors import InputError
from smtmdp.cli.reply import Reply
from smtmdp.core.model.model import Model
from smtmdp.core.model.rounding import Rounding
from smtmdp.formats.detection import format_of
from smtmdp.formats.load import load_rounded
from smtmdp.referee.comparing import comparison


def compare(args: Namespace) -> Reply:
    rounding = Rounding(args.decimals, args.normalize, comparison.read_tolerance(args.tolerance))
    kinds = {path: format_of(path) for path in (args.model, args.other)}
    has_companions = args.labels or args.states or args.rewards
    if has_companions and list(kinds.values()).count("tra") != 1:
        raise InputError("--labels, --states and --rewards need exactly one of the two models to be a .tra file")

    def load(path: str) -> Model:
        constants = ",".join(args.const or ()) if kinds[path] in ("prism", "jani") else None
        labels, states, rewards = (args.labels, args.states, args.rewards) if kinds[path] == "tra" else (None,) * 3
        return load_rounded(path, constants, args.initial, labels, states, rewards, rounding)

    result = comparison.compare(load(args.model), load(args.other), tolerance=args.tolerance)
    return Reply(str(result), result.to_dict(), 0 if result.same else 1)
