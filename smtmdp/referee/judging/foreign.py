"""Read strategies that were made elsewhere: our JSON and CSV, Storm's scheduler JSON, and PRISM's exports."""

import os
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, option
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.query import Query
from smtmdp.formats.lines import Lines
from smtmdp.referee.judging.csv_files import csv_document, is_csv
from smtmdp.referee.judging.embeddings import chain_readings
from smtmdp.referee.judging.machine_files import read_machines
from smtmdp.referee.judging.prism_chains import is_chain, read_chain
from smtmdp.referee.judging.prism_lists import read_list
from smtmdp.referee.judging.readings import Hints, Reading
from smtmdp.referee.judging.storm_schedulers import read_scheduler


def read_strategy(model: ModelData, query: Query, source: Any, hints: Hints) -> list[Reading]:
    """Every way to read a strategy, whose format is told by its content. States without a rule stay without one."""
    name, document = "strategy", source
    if isinstance(source, str | os.PathLike):
        name, text = os.fspath(source), files.read_text(source)
        if text.lstrip().startswith(("{", "[")):
            document = files.parse_json(text, name, numerals=True)
        else:
            document = csv_document(model, name, text) if is_csv(text) else Lines(name, text)
    if isinstance(document, list):
        return read_scheduler(model, query, name, document, hints)
    if hints != Hints():
        options = option("--built and --initial-memory", "built and initial_memory")
        raise InputError(f"{name}: {options} go with Storm's scheduler JSON only")
    if isinstance(document, Lines) and is_chain(document.text):
        return chain_readings(model, query, name, read_chain(document))
    if isinstance(document, Lines):
        return read_list(model, query, document)
    first, *others = read_machines(model, name, document)
    return [Reading(first, others=tuple(others))]
