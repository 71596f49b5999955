"""From a model to a UMB file that PRISM and Storm load."""

import json
import re
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import option, warn
from smtmdp.base.rationals import Array
from smtmdp.base.version import VERSION
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import reward_names
from smtmdp.core.model.transitions import offsets
from smtmdp.formats.spelling import labelling
from smtmdp.formats.umb import archive, valuations
from smtmdp.formats.umb.numbers import encoded, number_type
from smtmdp.formats.valuations import tell_apart


def umb_bytes(model: ModelData, path: Path, doubles: bool, lost: list[str]) -> bytes:
    writer = _Writer(model, doubles)
    index: dict[str, Any] = {"format-version": 1, "format-revision": 0}
    index["file-data"] = {"tool": "smtmdp", "tool-version": VERSION}
    index["transition-system"] = writer.transitions()
    annotations = {"aps": writer.labels(lost), "rewards": writer.rewards()}
    if any(annotations.values()):
        index["annotations"] = {group: entries for group, entries in annotations.items() if entries}
    if model.variables:
        described, writer.members[valuations.VALUATIONS] = valuations.packed(model.variables, model.size)
        index["valuations"] = {"states": {"unique": tell_apart(model.variables), "classes": [{"variables": described}]}}
    if writer.bits > 128:
        fix = f"{option('--rounded', 'rounded=True')} writes doubles"
        warn(f"{path} has numerators or denominators of more than 63 bits, which PRISM does not read; {fix}")
    if doubles:
        lost.append("the numbers are rounded to doubles")
    members = {"index.json": json.dumps(index, indent=1).encode(), **writer.members}
    return archive.pack(members, compressed=path.suffix.lower() not in files.COMPRESSIONS)


class _Writer:
    """Each method adds some files to `members`, and gives their part of the index."""

    def __init__(self, model: ModelData, doubles: bool) -> None:
        self.model, self.moves = model, model.transitions
        self.members: dict[str, bytes] = {}
        self.doubles, self.bits = doubles, 0
        named = np.array([bool(name) for name in model.action_names])[model.action]
        self.chain = self.moves.choice_count == model.size and not named.any()

    def type_of(self, table: Array, *entries: Array) -> dict[str, Any]:
        type = number_type(table[np.unique(np.concatenate(entries))].tolist(), self.doubles)
        self.bits = max(self.bits, int(type["size"]))
        return type

    def transitions(self) -> dict[str, Any]:
        model, moves, type = self.model, self.moves, self.type_of(self.moves.table, self.moves.entry)
        if not self.chain:
            self.members["state-to-choices.bin"] = _whole(moves.first_choice)
        self.members["state-is-initial.bin"] = _set(model.initial_states, model.size)
        self.members["choice-to-branches.bin"] = _whole(moves.first_edge)
        self.members["branch-to-target.bin"] = _whole(moves.successor)
        self.members["branch-to-probability.bin"] = encoded(moves.table, moves.entry, type["size"])
        names = [name.encode(errors="backslashreplace") for name in model.action_names]
        has_actions = not self.chain and any(names)
        if has_actions:
            self.members["actions/choices/values.bin"] = model.action.astype("<u4").tobytes()
            self.members["actions/choices/string-mapping.bin"] = _whole(offsets(np.array(list(map(len, names)))))
            self.members["actions/choices/strings.bin"] = b"".join(names)
        return {
            "time": "discrete",
            "#players": 0 if self.chain else 1,
            "#states": model.size,
            "#initial-states": len(model.initial_states),
            "#choices": moves.choice_count,
            "#choice-actions": len(names) if has_actions else 0,
            "#branches": len(moves.successor),
            "#branch-actions": 0,
            "#observations": 0,
            "branch-probability-type": type,
        }

    def labels(self, lost: list[str]) -> dict[str, Any]:
        found, entries = labelling(self.model, str, lost), dict[str, Any]()
        for name, mask in zip(found.names[1:], found.masks[1:], strict=True):
            key = _identifier(name, entries)
            entries[key] = {"alias": name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}}
            self.members[f"annotations/aps/{key}/states/values.bin"] = _set(np.flatnonzero(mask), len(mask))
        return entries

    def rewards(self) -> dict[str, Any]:
        """In a chain, PRISM reads rewards of branches and none of choices."""
        entries: dict[str, Any] = {}
        for name, reward in zip(reward_names(self.model.rewards), self.model.rewards, strict=True):
            parts = {"states": reward.state}
            if (reward.table != 0)[reward.choice].any():
                steps = reward.choice[self.moves.edge_choice] if self.chain else reward.choice
                parts["branches" if self.chain else "choices"] = steps
            key, type = _identifier(name, entries) if name else "default", self.type_of(reward.table, *parts.values())
            entries[key] = ({"alias": name} if name else {}) | {"applies-to": list(parts), "type": type}
            for entity, values in parts.items():
                file = f"annotations/rewards/{key}/{entity}/values.bin"
                self.members[file] = encoded(reward.table, values, type["size"])
        return entries


def _identifier(name: str, taken: dict[str, Any]) -> str:
    """The name of an annotation's folder."""
    plain = re.sub("[^0-9a-z_-]", "_", name.lower())[:40]
    keys = (f"{plain}-{number}" if number else plain for number in count())
    return next(key for key in keys if key not in taken and key not in ("", "default"))


def _whole(values: Array) -> bytes:
    return values.astype("<u8").tobytes()


def _set(members: Array, size: int) -> bytes:
    mask = np.zeros(64 * -(-size // 64), dtype=bool)
    mask[members] = True
    return np.packbits(mask, bitorder="little").tobytes()
