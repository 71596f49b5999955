"""The one place where files are read and written: compression, encodings, JSON and atomic replacement."""

import codecs
import importlib
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from smtmdp.base.errors import InputError, LimitExceeded, shorten, warn
from smtmdp.base.limits import enforce, limit

PathLike: TypeAlias = str | os.PathLike[str]

COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def split_name(path: PathLike) -> tuple[str, str]:
    """A file's name without its extensions, and the extension that tells its format, in lower case."""
    name = Path(path)
    if name.suffix.lower() in COMPRESSIONS:
        name = Path(name.stem)
    return name.stem, name.suffix.lower()


def read_bytes(path: PathLike) -> bytes:
    """A file's content, decompressed if it is compressed, whatever its name."""
    try:
        with open(path, "rb") as raw:
            head = raw.peek(6)
            module = next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)
            if module is None:
                enforce("bytes", os.fstat(raw.fileno()).st_size, f"{path}: the file's size")
            stream = importlib.import_module(module).open(raw) if module else raw
            chunks, size = [], 0
            while chunk := stream.read(min(1 << 24, limit("bytes") + 1)):
                size += len(chunk)
                enforce("bytes", size, f"{path}: the decompressed size")
                chunks.append(chunk)
            return b"".join(chunks)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error, importlib.import_module("lzma").LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the file is damaged or cut short ({error})"
        raise InputError(f"{path}: cannot be read: {cause}") from None


def read_text(path: PathLike) -> str:
    """A file's text with plain newlines, however it was saved."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in data:
            raise InputError(f"{path}: this is not a text file, or it is damaged at byte {error.start}") from None
        text = data.decode("latin-1").translate(_WINDOWS_1252)
        line = data.count(b"\n", 0, error.start) + 1
        warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file (it contains NUL bytes)")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}


class Numeral(str):
    """A JSON number, kept as it was written."""


def parse_json(text: str, source: PathLike, *, numerals: bool = False) -> Any:
    """Parse JSON, refusing duplicate keys. Numbers become `Numeral`s: all of them, or else those with a point."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f'{source}: the key "{shorten(key)}" appears twice in one object; keep one')
        return mapping

    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    try:
        return json.loads(
            text,
            object_pairs_hook=unique,
            parse_float=Numeral,
            parse_constant=Numeral,
            parse_int=Numeral if numerals else int,
        )
    except json.JSONDecodeError as error:
        cause = re.sub("( starting)? at$", "", error.msg)
        raise InputError(f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise LimitExceeded(f"{source}: the nesting of brackets is far deeper than the format allows") from None
    except InputError:
        raise
    except ValueError:
        raise LimitExceeded(f"{source}: an integer has too many digits; exact numbers belong in quotes") from None


def read_json(path: PathLike, *, numerals: bool = False) -> Any:
    return parse_json(read_text(path), path, numerals=numerals)


def check_format(document: object, name: str, source: PathLike, newest: int = 1) -> int:
    """Insist on the `format` and `version` keys that all our JSON files have, and give the version."""
    found = document.get("format") if isinstance(document, dict) else None
    if found != name or not isinstance(document, dict):
        other = f', not "{shorten(found)}"' if isinstance(found, str) else ""
        raise InputError(f'{source}: expected a JSON object with "format": "{name}"{other}')
    known = [str(version) for version in range(1, newest + 1)]
    version = str(document.get("version")).removesuffix(".0")
    if version not in known:
        raise InputError(
            f"{source}: the version is {shorten(document.get('version', 'missing'))}, and this release reads "
            f'"version": {" or ".join(known)}; a newer file needs a newer smtmdp'
        )
    return int(version)


def write(path: PathLike, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure loses nothing. `.gz`, `.bz2` and `.xz` are compressed."""
    write_all({Path(path): content})


def write_all(contents: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together. None is replaced until all are ready."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = _compress(path, content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
                path.write_bytes(data)
                continue
            target = Path(os.path.realpath(path))
            drafts[target] = draft = target.with_name(f".smtmdp-{os.urandom(6).hex()}.tmp")
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _compress(path: Path, data: bytes) -> bytes:
    module = COMPRESSIONS.get(path.suffix.lower())
    if module == "gzip":
        return zlib.compress(data, 3, wbits=31)
    return importlib.import_module(module).compress(data) if module else data


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be created: {error.strerror}") from None
    return path
