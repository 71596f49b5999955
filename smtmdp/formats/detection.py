"""Which format a model file has: its extension tells, or else its content."""

import os
import re
from pathlib import Path

from smtmdp.base import files
from smtmdp.base.errors import InputError
from smtmdp.base.files import PathLike

_FORMATS = {".json": "json", ".jani": "jani", ".tra": "tra", ".pexp": "pexp", ".drn": "drn", ".pg": "pg", ".gm": "pg"}
_FORMATS |= dict.fromkeys((".prism", ".nm", ".pm", ".sm"), "prism") | {".umb": "umb"}
_COMMENT = re.compile(r"^[ \t]*//.*", re.MULTILINE)
# The first that matches the start of a file counts. A .tra file is missing, since its name finds the files beside it.
_CONTENTS = {
    "json": r'\{.*"smtmdp-model"',
    "jani": r'\{.*"automata"',
    "drn": r"@type\b",
    "pexp": r"#\s*Transitions\b.*\n#\s*Labels\b",
    "pg": r"parity\s+[0-9]+\s*;",
    "prism": r"(?>.*?\bmodule\b).*\bendmodule\b",
}


def format_by_name(path: PathLike) -> str | None:
    stem, extension = files.split_name(path)
    if extension == ".txt":  # as editors append it
        extension = Path(stem).suffix.lower()
    if extension in (".lab", ".sta", ".srew", ".trew", ".rew"):
        raise InputError(f"{path}: name the .tra file; its labels, states and rewards are found beside it")
    return _FORMATS.get(extension)


def format_of(path: PathLike) -> str:
    kind = format_by_name(path) or _format_by_content(path)
    if kind is None:
        advice = f"so the extension must tell the format; use one of {', '.join(_FORMATS)}"
        raise InputError(f"{path}: the content is not recognised, {advice}")
    return kind


def _format_by_content(path: PathLike) -> str | None:
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe can be read only once.
        return None
    if files.read_bytes(path)[257:262] == b"ustar":
        return "umb"
    text = _COMMENT.sub("", files.read_text(path)).lstrip()
    return next((kind for kind, start in _CONTENTS.items() if re.match(start, text, re.DOTALL)), None)
