"""What the pictures share. matplotlib is used without pyplot, so no window opens and no global state changes."""

import io
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, require_extra
from smtmdp.base.files import PathLike

BLUE, RED, GREY, PALE = "#1f5fa8", "#c0392b", "#8a8a8a", "#dce8f6"


def new_figure(width: float, height: float) -> Any:
    figure = require_extra("matplotlib.figure", "plot", "drawing a picture").Figure((width, height), dpi=130)
    figure._repr_png_ = partial(render, figure, "png")  # Without pyplot, a notebook would not show it.
    return figure


def legend_below(figure: Any) -> None:
    """One legend for all of a figure's axes."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        handles |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    columns = 3 if len(handles) in (5, 6) else 4
    legend = figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def picture_format(path: PathLike) -> str:
    """The format of a picture's file. Asking early spares the work if it cannot be written."""
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a picture is saved as .png, .svg or .pdf")
    require_extra("matplotlib", "plot", "drawing a picture")
    return kind


def render(figure: Any, kind: str) -> bytes:
    out = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = (
            {"Creator": "smtmdp", "Date": None} if kind == "svg" else {"Software": "smtmdp"} if kind == "png" else {}
        )
        figure.savefig(out, format=kind, bbox_inches="tight", pad_inches=0.3, metadata=metadata)
    return out.getvalue()


def save_figure(figure: Any, path: PathLike | None) -> Any:
    if path is not None:
        files.write(path, render(figure, picture_format(path)))
    return figure
