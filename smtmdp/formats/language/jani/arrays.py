"""An array is a tuple of terms, or of further arrays. A variable has room for the longest that is assigned to it."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from smtmdp.base.errors import plural, warn
from smtmdp.core.expression.terms import INT, Term, apply, convert, failure, literal
from smtmdp.formats.language.jani.nodes import Node

Value: TypeAlias = Term | tuple["Value", ...]

OTHER_LENGTH = (
    "JANI wants an array to keep its length; as in Storm, this one has the greatest that it is given, "
    "and shorter values are filled up with the lower bound, 0 or false"
)


class Stored(tuple[Value, ...]):
    """An array variable, or a row of one. `padding` fills what a shorter value leaves over."""

    name: str
    padding: Term


class TooShort(Exception):
    """An array variable needs more room, so the file must be read again."""

    def __init__(self, name: str, length: int, at: Node) -> None:
        super().__init__(name, length, at)
        self.name, self.length, self.at = name, length, at


def padded(value: Value, target: Value, at: Node) -> Value:
    """A value with the lengths of the variable that it is assigned to."""
    if isinstance(value, Term) or not isinstance(target, Stored):
        return value
    if len(value) > len(target):
        raise TooShort(target.name, len(value), at)
    if len(value) < len(target):
        warn(f"{at}: {OTHER_LENGTH}")
    rest = [target.padding if isinstance(element, Term) else () for element in target[len(value) :]]
    return tuple(padded(new, old, at) for new, old in zip([*value, *rest], target, strict=True))


def scalar(value: Value, at: Node) -> Term:
    if not isinstance(value, Term):
        at.fail("expected a single value, but this is an array")
    return value


def elements(value: Value, at: Node) -> tuple[Value, ...]:
    if isinstance(value, Term):
        at.fail("expected an array, but this is a single value")
    return value


def leaves(value: Value) -> Iterator[Term]:
    if isinstance(value, Term):
        yield value
    else:
        for element in value:
            yield from leaves(element)


def elementwise(function: Callable[..., Term], values: Sequence[Value], at: Node) -> Value:
    """Apply a function to single values, or to the corresponding elements of arrays."""
    if isinstance(values[0], Term):
        return function(*(scalar(value, at) for value in values))
    arrays = [elements(value, at) for value in values]
    if len(set(map(len, arrays))) > 1:
        lengths = " and ".join(map(str, dict.fromkeys(map(len, arrays))))
        at.fail(f"these arrays have the lengths {lengths}, and must have the same")
    return tuple(elementwise(function, column, at) for column in zip(*arrays, strict=True))


def outside(length: int, type: str, at: Node) -> Term:
    return failure(f"this index is outside its array of {plural(length, 'element')}", type, at)


def positions(index: Term, length: int, at: Node) -> dict[int, Term]:
    """The positions that an index may have in an array, each with the condition for that."""
    index = convert(index, INT)
    if index.op == "literal":
        return {index.value: literal(True)} if 0 <= index.value < length else {}
    return {position: apply("=", index, literal(position), at=at) for position in range(length)}


def access(array: tuple[Value, ...], index: Term, at: Node) -> Value:
    """An index outside the array is a fault only in a state in which it is evaluated."""
    if not array:
        at.fail("this array has no elements")
    conditions = positions(index, len(array), at)

    def choose(*candidates: Term) -> Term:
        cases = [part for pair in zip(conditions.values(), candidates, strict=False) for part in pair]
        return apply("?", *cases, outside(len(array), candidates[0].type, at), at=at)

    return elementwise(choose, [array[position] for position in conditions] or array[:1], at)
