"""`draw`: a model with a result on top."""

from collections.abc import Sequence
from typing import Any

from smtmdp.api.results import Result
from smtmdp.api.values import ValuesResult
from smtmdp.base import files
from smtmdp.base.errors import InputError, option
from smtmdp.base.files import PathLike
from smtmdp.core.checker.outcomes import Evaluated
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.report.drawing import model_dot, model_picture
from smtmdp.report.figures import picture_format, save_figure
from smtmdp.report.grid import grid_picture, value_picture


def draw(
    model: Model,
    result: Result | None = None,
    path: PathLike | None = None,
    *,
    grid: str | Sequence[str] | None = None,
    vertex: int | None = None,
) -> Any:
    """Draw a model, with the result's strategy in blue or its refutation's removed choices in red.

    Give the matplotlib figure, saved to `path` if there is one. For a `.dot` path, write and give DOT instead.
    With `grid`, two variables like "x,y", the picture is a map with the strategy as arrows, coloured by the values
    of a filter like printall. For a frontier, `vertex` says whose strategy is meant, from 1.

    >>> import smtmdp
    >>> coin = smtmdp.explore("toss", lambda state: {"flip": {"heads": 0.5, "tails": 0.5}})
    >>> len(draw(coin).axes)
    1
    """
    data = data_of(model)
    if result is not None and result._given is data:
        data = result._model
    if isinstance(result, ValuesResult):
        return _draw_values(data, result._evaluated, path, grid)
    claim = None if result is None else result._checked
    if path is not None and files.split_name(path)[1] in (".dot", ".gv"):
        if grid is not None:
            raise InputError(f"{path}: a grid is saved as .png, .svg or .pdf")
        text = model_dot(data, claim, vertex)
        files.write(path, text)
        return text
    if path is not None:
        picture_format(path)
    figure = model_picture(data, claim, vertex) if grid is None else grid_picture(data, claim, grid, vertex)
    return save_figure(figure, path)


def _draw_values(model: ModelData, claim: Evaluated, path: PathLike | None, grid: str | Sequence[str] | None) -> Any:
    if grid is None or not claim.query.lists_states:
        flag = option("--grid x,y", 'grid="x,y"')
        raise InputError(f"values are drawn as a map: ask for filter(printall, ...), and draw it with {flag}")
    if claim.model.labels is not model.labels:
        raise InputError("the result belongs to another model")
    if path is not None:
        picture_format(path)
    return save_figure(value_picture(model, claim, grid), path)
