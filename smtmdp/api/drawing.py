"""`draw`: a model with a result on top."""

from typing import Any

from smtmdp.api.results import Result
from smtmdp.base import files
from smtmdp.base.files import PathLike
from smtmdp.core.model.model import Model, data_of
from smtmdp.report.drawing import model_dot, model_picture
from smtmdp.report.figures import picture_format, save_figure


def draw(model: Model, result: Result | None = None, path: PathLike | None = None) -> Any:
    """Draw a model, with the result's strategy in blue or its refutation's removed choices in red.

    Give the matplotlib figure, saved to `path` if there is one. For a `.dot` path, write and give DOT instead.
    """
    data, claim = data_of(model), None if result is None else result._checked
    if path is not None and files.split_name(path)[1] in (".dot", ".gv"):
        files.write(path, text := model_dot(data, claim))
        return text
    if path is not None:
        picture_format(path)
    return save_figure(model_picture(data, claim), path)
