"""Case files: one JSON object per line, with a `query` and either a `model` or a `file`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError
from smtmdp.base.files import PathLike
from smtmdp.core.model.model import Model
from smtmdp.formats.load import load


@dataclass(frozen=True)
class Case:
    name: str
    query: str
    source: Any  # a file's name, a model's JSON content, or a Model
    constants: Any = None
    answer: dict[str, Any] | None = None

    def model(self) -> Model:
        return self.source if isinstance(self.source, Model) else load(self.source, self.constants)


def read_cases(path: PathLike) -> list[Case]:
    """A `file` is relative to the case file's folder or, failing that, to the folder above."""
    cases, folder = [], Path(path).absolute().parent
    for number, line in enumerate(files.read_text(path).split("\n"), 1):
        if not line.strip():
            continue
        entry = files.parse_json("\n" * (number - 1) + line, path)
        fields = entry if isinstance(entry, dict) else {}
        source = fields.get("file", fields.get("model"))
        if not isinstance(fields.get("query"), str) or not isinstance(source, str if "file" in fields else dict):
            raise InputError(f'{path}, line {number}: a case is an object with a "query", and a "model" or a "file"')
        if not isinstance(fields.get("const") or "", str | dict):
            raise InputError(f'{path}, line {number}: "const" is text like "N=3,K=2", or an object')
        if isinstance(source, str):
            source = str(folder / source if (folder / source).exists() else folder.parent / source)
        name = str(fields.get("name", f"line {number}"))
        cases.append(Case(name, fields["query"], source, fields.get("const"), fields.get("answer")))
    if not cases:
        raise InputError(f"{path}: there is no case in the file")
    return cases
