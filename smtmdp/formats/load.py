"""Read a model from any source that we know. Readers are imported on first use, which keeps start-up short."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from smtmdp.base import clock, files
from smtmdp.base.errors import InputError, QueryError, option, shorten
from smtmdp.base.files import PathLike
from smtmdp.core.model.document import FORMAT, draft_from
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.model import Model, ModelData
from smtmdp.core.model.rounding import Rounding
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import parse_expression
from smtmdp.formats.detection import format_of
from smtmdp.formats.language.given import pairs

if TYPE_CHECKING:
    from smtmdp.formats.language.explorer import Explored


def load(
    source: Any,
    constants: Mapping[str, Any] | str | None = None,
    *,
    initial: str | int | None = None,
    labels: PathLike | None = None,
    states: PathLike | None = None,
    rewards: Sequence[PathLike] | PathLike | None = None,
    decimals: str | None = None,
    normalize: bool = False,
) -> Model:
    """Read a model from a file, whose extension or content tells its format, from a dict, or from a stormpy model.

    `constants` fills a PRISM or JANI file's open constants. `initial` is a state's name or number, or an
    expression that holds in one state. `labels`, `states` and `rewards` name a `.tra` file's `.lab`, `.sta` and
    reward files. `decimals` ("exact" or "snap") and `normalize` say what to do with probabilities that do not sum to 1.

    `InputError` names the file, the place and the fault. A `SmtmdpWarning` says what was not taken as written.

    >>> load("examples/commuter.prism")
    <Model: 4 states, 6 choices, 7 transitions>
    >>> load("examples/commuter.prism", initial="at=1").initial
    'at=1'
    """
    return load_rounded(source, constants, initial, labels, states, rewards, Rounding(decimals, normalize))


def load_rounded(
    source: Any,
    constants: Mapping[str, Any] | str | None,
    initial: str | int | None,
    labels: PathLike | None,
    states: PathLike | None,
    rewards: Sequence[PathLike] | PathLike | None,
    rounding: Rounding,
) -> Model:
    with clock.phase("reading"):
        listed = [rewards] if isinstance(rewards, str | os.PathLike) else rewards
        draft = _read(source, constants, labels, states, listed, rounding)
        model = draft.finish(rounding) if isinstance(draft, Draft) else draft.model.starting_in(draft.initial)
        if isinstance(source, str | os.PathLike):
            given = {name: model.definitions[name] for name in pairs(constants) if name in model.definitions}
            is_explicit = format_of(source) not in ("json", "prism", "jani")
            model = replace(model, file=Path(source).name, constants=given, is_explicit=is_explicit)
        return Model(model if initial is None else model.starting_in([_find_initial(model, initial)]))


def _read(
    source: Any,
    constants: Any,
    labels: PathLike | None,
    states: PathLike | None,
    rewards: Sequence[PathLike] | None,
    rounding: Rounding,
) -> "Draft | Explored":
    if isinstance(source, str | os.PathLike):
        name, kind = os.fspath(source), format_of(source)
    elif isinstance(source, Mapping) or type(source).__module__.startswith("stormpy"):
        name, kind = "model", "dict" if isinstance(source, Mapping) else "stormpy"
    else:
        raise InputError(f"load takes a file name, a dict or a stormpy model, not {type(source).__name__}")
    if constants and kind not in ("prism", "jani"):
        fix = f"leave out {option('--const', 'constants=')}"
        raise InputError(f"{name}: only PRISM-language and JANI files have constants; {fix}")
    if (labels or states or rewards) and kind != "tra":
        options = option("--labels, --states and --rewards", "labels=, states= and rewards=")
        raise InputError(f"{name}: {options} go with a .tra file only")
    if kind == "dict":
        return draft_from({"format": FORMAT, "version": 1, **source}, name)
    if kind == "stormpy":
        from smtmdp.formats.storm_models import from_stormpy

        return from_stormpy(source)
    if kind in ("prism", "jani"):
        return _program(name, kind, constants, rounding)
    if kind == "json":
        draft = draft_from(files.read_json(name, numerals=True), name)
    elif kind == "umb":
        from smtmdp.formats.umb.reader import read_umb

        draft = read_umb(name, rounding)
    else:
        from smtmdp.formats import drn, explicit, pgsolver

        if kind == "tra":
            draft = explicit.read_tra(name, labels, states, rewards)
        else:
            draft = {"pexp": explicit.read_pexp, "drn": drn.read, "pg": pgsolver.read}[kind](name)
    draft.details["folder"] = Path(name).absolute().parent
    return draft


def _program(name: str, kind: str, constants: Any, rounding: Rounding) -> "Explored":
    if kind == "jani":
        from smtmdp.formats.language.jani.reader import read_jani

        explored = read_jani(name, constants, rounding)
    else:
        from smtmdp.formats.language import explorer, prism

        explored = explorer.explore(prism.read(name, constants), rounding)
    path, earlier = Path(name).absolute(), None
    if len(explored.initial) > 1:
        from smtmdp.formats.storm_numbering import StormNumbering

        earlier = StormNumbering(path, kind == "jani")
    return replace(explored, model=replace(explored.model, folder=path.parent, earlier_numbering=earlier))


def _find_initial(model: ModelData, initial: str | int) -> int:
    where = option("--initial", "initial")
    try:
        return model.find_state(initial)
    except InputError as unknown:
        try:
            found = np.flatnonzero(Evaluator(model, str(initial)).states(parse_expression(str(initial))))
        except QueryError:
            raise InputError(f"{where}: {unknown}") from None
    if len(found) != 1:
        raise InputError(f"{where}: {shorten(initial)} holds in {len(found)} states, and must hold in one")
    return int(found[0])
