"""What a command gives back to be printed, and the check that comes before it writes a file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.api.results import Result
from smtmdp.base.errors import InputError


@dataclass(frozen=True)
class Reply:
    """`data` is for --json, `text` for people, and `error` for standard error. `result` has phases of its own for
    --stats. A command with several answers yields a reply for each."""

    text: str = ""
    data: dict[str, Any] | None = None
    status: int = 0
    result: Result | None = None
    error: str = ""


def writable(path: str | None, *inputs: str | None) -> None:
    """Refuse before the work an output that cannot be written after it, or that would replace an input."""
    if path is None:
        return
    if not os.path.isdir(Path(path).parent) or os.path.isdir(path):
        raise InputError(f"{path}: cannot be written: {'it is a folder' if os.path.isdir(path) else 'no such folder'}")
    if os.path.exists(path) and any(
        other and os.path.exists(other) and os.path.samefile(path, other) for other in inputs
    ):
        raise InputError(f"{path}: this would overwrite an input; choose another name")
