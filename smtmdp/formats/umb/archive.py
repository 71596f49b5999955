"""The files in a UMB archive, and the entries of its index. Each checks its own size or shape."""

import io
import tarfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import normal

_REQUIRED = object()
_KINDS = {dict: "an object", list: "a list", str: "a text", int: "a whole number", bool: "true or false"}


@dataclass(frozen=True)
class Entry:
    """An object in the index."""

    value: dict[str, Any]
    where: str

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.where}: {problem}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        value = self.value.get(key)
        if value is None and default is not _REQUIRED:
            return default
        if type(value) is not kind:
            self.fail(f'"{shorten(key)}" must be {_KINDS[kind]}')
        return value

    def count(self, key: str, default: Any = _REQUIRED) -> int:
        value: int = self.get(key, int, default)
        return value if value >= 0 else self.fail(f'"{key}" must not be negative')

    def part(self, key: str, default: Any = _REQUIRED) -> "Entry":
        return Entry(self.get(key, dict, default), f"{self.where}, {shorten(key)}")

    def parts(self, key: str) -> list["Entry"]:
        items = self.get(key, list)
        if not all(isinstance(item, dict) for item in items):
            self.fail(f'"{key}" must be a list of objects')
        return [Entry(item, f"{self.where}, {key}[{number}]") for number, item in enumerate(items)]


class Archive:
    def __init__(self, path: str) -> None:
        self.path, self.members = path, _unpack(files.read_bytes(path), path)
        where = f"{path}: index.json"
        if "index.json" not in self.members:
            raise InputError(f"{where} is missing, so this is no UMB file")
        index = files.parse_json(bytes(self.members["index.json"]).decode("utf-8-sig", "replace"), where)
        if not isinstance(index, dict):
            raise InputError(f"{where}: expected an object")
        self.index = Entry(index, where)

    def fail(self, name: str, problem: str) -> NoReturn:
        raise InputError(f"{self.path}: {shorten(name, 100)} {problem}")

    def rows(self, name: str, count: int, width: int) -> Array:
        """`count` values of `width` bytes each, from a file that must be there."""
        if name not in self.members:
            self.fail(name, "is missing; was the export cut short?")
        data = self.members[name]
        if len(data) != count * width:
            self.fail(name, f"has {len(data):,} bytes, and the index calls for {shorten(f'{count * width:,}')}")
        return np.frombuffer(data, dtype=np.uint8).reshape(count, width if count else 0)

    def indices(self, name: str, count: int, below: int, width: int = 8) -> Array:
        """An index for each of `count` things. They are 0 if the file is absent."""
        values = np.zeros(count, dtype=np.uint64)
        if count and name in self.members:
            values = self.rows(name, count, width).view(f"<u{width}")[:, 0]
        if count and int(values.max()) >= below:
            self.fail(name, f"has the index {values.max()}, which must be below {below}")
        return values.astype(np.int64)

    def offsets(self, name: str, count: int, total: int) -> Array:
        """Where each of `count` blocks starts, and the last one ends. They have one item each if the file is absent."""
        first = self.indices(name, count + 1, total + 1) if name in self.members else np.arange(count + 1)
        if first[0] != 0 or first[-1] != total or (np.diff(first) < 0).any():
            self.fail(name, f"must hold ascending offsets from 0 to {total}")
        return first

    def members_of(self, name: str, count: int) -> Array:
        """The members of a set. It is empty if the file is absent."""
        if name not in self.members:
            return np.zeros(0, dtype=np.int64)
        return np.flatnonzero(np.unpackbits(self.rows(name, -(-count // 64), 8).ravel(), bitorder="little")[:count])

    def strings(self, folder: str, count: int) -> list[str]:
        text = bytes(self.members.get(f"{folder}/strings.bin", b""))
        self.rows(f"{folder}/string-mapping.bin", count + 1, 8)
        ends = pairwise(self.offsets(f"{folder}/string-mapping.bin", count, len(text)).tolist())
        try:
            return [normal(text[start:end].decode()) for start, end in ends]
        except UnicodeDecodeError:
            self.fail(f"{folder}/strings.bin", "is not UTF-8")


def _unpack(data: bytes, path: str) -> dict[str, memoryview]:
    """Nothing is extracted to disk. Python's tarfile takes any damaged header for the end, so the end is checked."""
    members: dict[str, memoryview] = {}
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            for member in archive:
                name = member.name.removeprefix("./").lstrip("/")
                if member.size < 0 or name in members or member.issparse() or not (member.isfile() or member.isdir()):
                    raise InputError(f"{path}: {shorten(name, 100)} is no plain file, or is in the archive twice")
                if member.isfile():
                    members[name] = memoryview(data)[member.offset_data : member.offset_data + member.size]
            end = data[archive.offset : archive.offset + tarfile.BLOCKSIZE]
    except tarfile.TarError:
        end = b""
    if end != bytes(tarfile.BLOCKSIZE):
        raise InputError(f"{path}: not a UMB file, which is a tar archive; or it is damaged or cut short")
    return members


def pack(members: Mapping[str, bytes], compressed: bool) -> bytes:
    """An archive of these files, in their order. Equal files give an equal archive."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return zlib.compress(buffer.getvalue(), 3, wbits=31) if compressed else buffer.getvalue()
