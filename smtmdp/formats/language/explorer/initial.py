"""The initial states: all valuations that meet a restriction, found one variable at a time."""

from collections.abc import Mapping

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InputError
from smtmdp.base.limits import enforce, limit
from smtmdp.base.rationals import Array, vector
from smtmdp.core.expression import columns
from smtmdp.core.expression.operators import Value, is_rational, show
from smtmdp.core.expression.terms import BOOL, REAL, Fault, Term, apply, literal, substitute, value_of, variable
from smtmdp.formats.language.explorer.effects import out_of_range
from smtmdp.formats.language.explorer.layout import LARGEST, Field
from smtmdp.formats.language.explorer.program import Program

_BLOCK = 2**16  # valuations that are tested at a time
_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def initial_states(program: Program) -> Array:
    """A row of words for each initial state, the first number changing fastest and the last truth value slowest."""
    network, fixed, free = program.network, dict[str, Value](), list[Field]()
    conditions = [program.in_state(network.restriction, BOOL)]
    for name, field in program.layout.fields.items():
        declared = field.variable
        if declared.transient:
            continue
        start = None if declared.initial is None else program.in_state(declared.initial, declared.type)
        if start is not None and not start.variables():
            fixed[name] = _checked(field, value_of(start, {}, finite=True))
            continue
        free.append(field)
        if start is not None:
            conditions.append(apply("=", variable(name, declared.type), start))
    restriction = substitute(apply("&", *conditions), {name: literal(value) for name, value in fixed.items()})
    found, count = dict[str, Array](), 1
    for field in sorted(free, key=lambda field: field.variable.type == BOOL):
        found = _extend(found, count, field, restriction)
        count = len(found[field.variable.name])
    try:
        keep = columns.truth(restriction, found, count, finite=False)
    except columns.NoValueIn as error:
        raise error.fault from None
    if not keep.any():
        raise InputError(f"{network.restriction.at or network.source}: no state meets the condition on initial states")
    keys = np.zeros((np.count_nonzero(keep), program.layout.width), dtype=np.int64)
    for name, value in fixed.items():
        field = program.layout.fields[name]
        keys[:, field.word] |= program.numbers.index(value) if field.variable.type == REAL else field.bits(value)
    for field in free:
        column = found[field.variable.name][keep]
        if field.variable.type == REAL:
            column = np.array(list(map(program.numbers.index, column)))
        keys[:, field.word] |= field.bits(column.astype(np.int64))
    return keys


def _checked(field: Field, value: Value) -> Value:
    declared = field.variable
    if not is_rational(value):
        raise Fault(declared.at, f"the initial value of {declared.name} is {show(value)}")
    low, high = (declared.low, declared.high) if declared.type == REAL else (field.low, field.high)
    if (low is not None and value < low) or (high is not None and value > high):
        raise Fault(declared.at, f"at the start, {out_of_range(declared, value)}; correct its initial value")
    return value


def _extend(found: Mapping[str, Array], count: int, field: Field, restriction: Term) -> dict[str, Array]:
    """The valuations with one more variable that may yet meet the restriction."""
    declared = field.variable
    low, high = _range(restriction, declared.name, field.low, field.high, declared.type == REAL)
    if declared.type == REAL and low < high:
        raise Fault(declared.at, f"the real variable {declared.name} needs one initial value; give it one")
    if high - low >= LARGEST:
        raise Fault(
            declared.at, f"{declared.name} has endless initial values; give it a range or compare it with constants"
        )
    size = 1 if declared.type == REAL else max(0, high - low + 1)
    if count * size > 100 * limit("states"):
        enforce("states", count * size, f"{declared.at}: with {declared.name}, the number of initial states to try")
    kind = bool if declared.type == BOOL else columns.narrowest(field.low, field.high)
    kept: dict[str, list[Array]] = {name: [column[:0]] for name, column in found.items()}
    kept[declared.name], total = [np.zeros(0, dtype=kind)], 0
    for start in range(0, count * size, _BLOCK):
        clock.tick()
        offset, row = np.divmod(np.arange(start, min(start + _BLOCK, count * size)), count)
        block = {name: column[row] for name, column in found.items()}
        block[declared.name] = vector([low])[offset] if declared.type == REAL else (offset + low).astype(kind)
        keep = columns.possible(restriction, block, len(row))
        total += int(np.count_nonzero(keep))
        enforce("states", total, f"{declared.at}: with {declared.name}, the number of initial states to try")
        for name, column in block.items():
            kept[name].append(column[keep])
    return {name: np.concatenate(parts) for name, parts in kept.items()}


def _range(term: Term, name: str, low: Value, high: Value, real: bool) -> tuple[Value, Value]:
    """Narrower bounds on a variable, from a condition's comparisons of it with constants."""
    if term.op == "&":
        for arg in term.args:
            low, high = _range(arg, name, low, high, real)
    elif term.op == "|":
        ranges = [_range(arg, name, low, high, real) for arg in term.args]
        low, high = min(ends[0] for ends in ranges), max(ends[1] for ends in ranges)
    elif term.op in _MIRRORED:
        for op, (subject, bound) in ((term.op, term.args), (_MIRRORED[term.op], term.args[::-1])):
            if (
                subject.op == "variable"
                and subject.value == name
                and bound.op == "literal"
                and is_rational(bound.value)
            ):
                value = bound.value if real else int(bound.value // 1)
                low = max(low, value) if op in ("=", ">", ">=") else low
                high = min(high, value) if op in ("=", "<", "<=") else high
    return low, high
