"""Instances with their certified answers, in the layout of PRISM's test suite, for tools that cannot be called."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base import clock, files, rationals
from smtmdp.base.errors import InputError, NoAnswer, QueryError, option
from smtmdp.campaigns.isolation import Declined
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.formats.load import load
from smtmdp.formats.spelling import identifier
from smtmdp.referee.crosschecking.comparison import Source
from smtmdp.referee.crosschecking.families import FAMILIES
from smtmdp.referee.crosschecking.peer import Peer
from smtmdp.referee.crosschecking.prism_models import prism_number, prism_text
from smtmdp.referee.crosschecking.schedule import Draw, Schedule
from smtmdp.referee.crosschecking.translation import Translation

SUITE = Peer("a test suite")


def write_suite(source: Source, schedule: Schedule | None, total: int, folder: Path, timeout: float) -> dict[str, Any]:
    """Write NAME.nm, NAME.nm.props and NAME.certificate.json for each instance."""
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty; give {option('--write', 'write')} a new folder")
    draws = [] if schedule else list(map(Draw, range(total)))
    while schedule and len(draws) < total:
        draws += schedule.next_round(total)
    written, incidents = [], []
    for draw in draws:
        clock.tick(f"{draw.number:,} of {total:,} instances")
        name = f"{draw.number + 1:0{len(str(total))}}-{draw.family or identifier(source.name(draw))[:40]}"
        with source.naming(draw):
            try:
                _write(folder, name, *source.question(draw), draw.family, timeout)
                written.append(f"{name}.nm")
            except (Declined, NoAnswer) as reason:
                incidents.append({"number": draw.number + 1, "name": source.name(draw), "detail": str(reason)})
    return {"folder": str(folder), "queries": total, "written": len(written), "models": written, "incidents": incidents}


def _write(folder: Path, name: str, model: Model, query: str, family: str, timeout: float) -> None:
    """The answer is found on the file as it is read back, so the certificate is about that file."""
    data, text = _expressible(data_of(model), query)
    path = files.make_folder(folder) / f"{name}.nm"
    heading = (
        f"// The family {family}. Where a tool is wrong here, usually {FAMILIES[family].meaning}.\n" if family else ""
    )
    files.write(path, heading + prism_text([data]))
    try:
        result = solve(load(path), text, engine="sparse", timeout=max(timeout, 60))
    except NoAnswer:
        path.unlink()
        raise
    result.save_certificate(folder / f"{name}.certificate.json")
    files.write(folder / f"{name}.nm.props", f"// RESULT: {_expected(result)}\n{text}\n")


def _expressible(model: ModelData, query: str) -> tuple[ModelData, str]:
    """The instance in PRISM's words or, if it has what PRISM lacks, as it is."""
    if len(Model(model).initial_states) > 1:
        raise Declined("the written model would have only one of the initial states")
    with suppress(Declined):
        translated = Translation(model, query, "PRISM")
        return translated.model, translated.text
    labels = {name: mask for name, mask in model.labels.items() if identifier(name) == name != "deadlock"}
    rewards = [replace(reward, name=identifier(reward.name)) for reward in model.rewards]
    bare = replace(model, labels=labels, rewards=rewards, priority=None, variables={}, definitions={})
    try:
        solve(Model(bare), query, engine="sparse")
    except QueryError:
        raise Declined("the query needs variables, priorities or names that the written model lacks") from None
    return bare, query


def _expected(result: Result) -> str:
    def number(value: Any) -> str:
        return "Infinity" if value == math.inf else prism_number(rationals.exact(value))

    if result.vertices:
        points = (",".join(str(float(value)) for value in vertex.point) for vertex in result.vertices)
        return "[" + ",".join(f"({point})" for point in points) + "]"
    if result.range:
        return "[" + ",".join(map(number, result.range)) + "]"
    if result.values:
        return ",".join(map(number, result.values))
    if result.states is not None:
        return "?"  # PRISM's mark for a result that is not compared
    return "NaN" if "=?" in result.query.replace(" ", "") else str(result.verdict).lower()
