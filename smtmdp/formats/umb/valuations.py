"""UMB's valuations: each state's variables, packed into one row of bits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smtmdp.base.errors import shorten, warn
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import normal
from smtmdp.formats.umb.archive import Archive, Entry

VALUATIONS = "valuations/states/valuations.bin"
_DEFAULT_BITS = {"bool": 1, "int": 64, "uint": 64, "double": 64, "rational": 128, "string": 64}
_LARGEST = 2**63 - 1


def read_variables(archive: Archive, description: Entry, size: int) -> dict[str, Array]:
    """The Booleans and integers that every state has. A warning names the others."""
    classes = description.parts("classes")
    if len(classes) != 1:
        warn(f"{archive.path}: the states do not all have the same variables, so the model has none")
        return {}
    fields, end = {}, 0
    for entry in classes[0].parts("variables"):
        if "padding" in entry.value:
            end += entry.count("padding")
            continue
        name, kind = normal(entry.get("name", str)), entry.part("type").get("type", str)
        if name in fields or kind not in _DEFAULT_BITS:
            entry.fail(f'the variable "{shorten(name)}" is named twice, or its type "{shorten(kind)}" is unknown')
        bits = entry.part("type").count("size", _DEFAULT_BITS[kind])
        fields[name] = entry, kind, end, bits
        end += bits + entry.get("is-optional", bool, False)
    if end % 8:
        classes[0].fail(f"a valuation has {end} bits, which must be a multiple of 8")
    if not end:
        return {}
    rows, variables = archive.rows(VALUATIONS, size, end // 8), {}
    for name, (entry, kind, start, bits) in fields.items():
        if kind in ("bool", "int", "uint") and bits <= 64 and not entry.get("is-optional", bool, False):
            variables[name] = _values(_bits(rows, start, bits), kind, bits, entry)
    if others := [shorten(name) for name in fields if name not in variables]:
        warn(f"{archive.path}: only Booleans and integers become variables, and not {', '.join(others[:10])}")
    return variables


def _bits(rows: Array, start: int, bits: int) -> Array:
    values = np.zeros(len(rows), dtype=np.uint64)
    for byte in range(start // 8, -(-(start + bits) // 8)):
        column, shift = rows[:, byte].astype(np.uint64), 8 * byte - start
        values |= column << np.uint64(shift) if shift >= 0 else column >> np.uint64(-shift)
    return values & np.uint64(2**bits - 1)


def _values(encoded: Array, kind: str, bits: int, entry: Entry) -> Array:
    if kind == "bool":
        return encoded != 0
    distinct, index = np.unique(encoded, return_inverse=True)
    sign, offset = 2**bits // 2 if kind == "int" else 0, entry.get("offset", int, 0)
    values = [(value ^ sign) - sign + offset for value in distinct.tolist()]
    if max(map(abs, values)) > _LARGEST:
        entry.fail("a value is past the limit of 64 bits for a variable")
    return np.array(values, dtype=np.int64)[index]


def packed(variables: Mapping[str, Array], size: int) -> tuple[list[dict[str, Any]], bytes]:
    """The description of the variables, and their values. Each takes whole bytes."""
    described: list[dict[str, Any]] = []
    columns = []
    for name, column in variables.items():
        longest = max(int(column.max()), -int(column.min())).bit_length()
        width = longest // 8 + 1
        if column.dtype == bool:
            described += [{"name": name, "type": {"type": "bool", "size": 1}}, {"padding": 7}]
        else:
            described.append({"name": name, "type": {"type": "int", "size": 8 * width}})
        columns.append(column.astype("<i8").view(np.uint8).reshape(size, 8)[:, :width])
    return described, np.hstack(columns).tobytes()
