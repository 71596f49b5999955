"""The numbering that release 1.0 gave to a program with several initial states.

Storm takes those in the order in which an SMT solver finds them, which only Storm can tell. It is asked for nothing but
an order of our own states, so nothing that it gets wrong can change the model.
"""

import json
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from smtmdp.base import files
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions, gather, owners
from smtmdp.formats.storm_models import import_stormpy, valuations

_LEFT_OUT = re.compile(r'("[^"\n]*")|//.*|\b(?:mdp|nondeterministic|dtmc|probabilistic)\b')


@dataclass(frozen=True)
class StormNumbering:
    path: Path
    is_jani: bool

    def __call__(self, model: ModelData) -> ModelData | None:
        """The model with its states in Storm's order, and without rewards; or None if Storm has other states."""
        stormpy = import_stormpy("checking a version 1 certificate for a model with several initial states")
        level = stormpy.developer.get_log_level()
        stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)  # It would print to standard output.
        try:
            theirs = self._valuations(stormpy, model.definitions)
        except (RuntimeError, stormpy.exceptions.StormError):
            return None
        finally:
            stormpy.developer.set_log_level(level)
        if not theirs.keys() <= model.variables.keys():
            return None
        ours = {row: state for state, row in enumerate(_rows({name: model.variables[name] for name in theirs}))}
        order = np.array([ours.get(row, -1) for row in _rows(theirs)], dtype=np.int64)
        return _reordered(model, order) if np.array_equal(np.sort(order), np.arange(model.size)) else None

    def _valuations(self, stormpy: Any, definitions: Mapping[str, str]) -> dict[str, Array]:
        text = files.read_text(self.path)
        if self.is_jani:
            program = stormpy.parse_jani_model_from_string(json.dumps(json.loads(text) | {"properties": []}))[0]
        else:
            with tempfile.TemporaryDirectory() as folder:
                copy = Path(folder, "model.prism")
                copy.write_text("mdp " + _LEFT_OUT.sub(lambda match: match[1] or "", text) + "\n", encoding="utf-8")
                program = stormpy.parse_prism_program(str(copy), simplify=False)
        given = [f"{c.name}={definitions.get(c.name)}" for c in program.constants if not c.defined]
        if given:
            program = stormpy.instantiate_constants(program, ",".join(given))[0]
        options = stormpy.BuilderOptions()
        options.set_build_state_valuations()
        return valuations(stormpy.build_model[float](program, options=options))


def _rows(columns: Mapping[str, Array]) -> list[tuple[Any, ...]]:
    return list(zip(*(column.tolist() for column in columns.values()), strict=True))


def _reordered(model: ModelData, order: Array) -> ModelData:
    """The new state k is the old `order[k]`."""
    moves, number = model.transitions, np.argsort(order)
    choices, first_choice = gather(moves.first_choice, order)
    edges, first_edge = gather(moves.first_edge, choices)
    edges = edges[np.lexsort((number[moves.successor[edges]], owners(first_edge)))]
    return replace(
        model,
        transitions=Transitions(
            first_choice, first_edge, number[moves.successor[edges]], moves.entry[edges], moves.table
        ),
        initial=int(number[model.only_initial()]),
        action=model.action[choices],
        labels={name: mask[order] for name, mask in model.labels.items()},
        variables={name: column[order] for name, column in model.variables.items()},
        rewards=(),
        earlier_numbering=None,
    )
