"""The results of a campaign so far, on disk, so that it resumes after being killed."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from smtmdp.base.errors import InputError, option
from smtmdp.base.version import VERSION


class Journal:
    """One line per finished task. The file's name is a digest of `identity`, so another campaign never reads it."""

    def __init__(self, folder: Path | None, identity: object) -> None:
        self.results: dict[str, Any] = {}
        digest = hashlib.sha256(json.dumps([VERSION, identity], default=str).encode()).hexdigest()
        self.path = folder and folder / f"journal-{digest[:16]}.jsonl"
        if self.path and self.path.is_file():
            for line in self.path.read_bytes().split(b"\n"):
                with suppress(ValueError, TypeError):  # A line that a kill cut short is done again.
                    key, result = json.loads(line)
                    self.results[key] = result
        self._append("")

    def record(self, key: str, result: Any) -> None:
        line = json.dumps([key, result])
        self.results[key] = json.loads(line)[1]
        self._append(line)

    def _append(self, line: str) -> None:
        if self.path:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with self.path.open("a", encoding="ascii") as file:
                    file.write(line + "\n")
            except OSError as error:
                advice = f"choose another {option('--out', 'folder as out')}"
                raise InputError(f"{self.path.parent}: cannot be written: {error.strerror}; {advice}") from None

    def close(self) -> None:
        """The campaign is complete. Running it again starts afresh, since a peer or a claim may have changed."""
        if self.path:
            self.path.unlink(missing_ok=True)
            with suppress(OSError):
                self.path.parent.rmdir()
