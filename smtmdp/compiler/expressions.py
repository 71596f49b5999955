"""From Python's expressions to LLVM's instructions."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from smtmdp.compiler.instructions import GAVE_UP, Instructions, Operand, Place, type_of


@dataclass
class Environment:
    """What the code can name: functions, the `constants` of their modules, and the `owner` whose methods they are.

    Each function takes the address of a block of *cells*. These hold the owner's attributes that are `changing`: a
    whole number, or the address and length of an `array("q")`. Its other attributes are compiled in.
    """

    functions: Mapping[str, ast.FunctionDef]
    constants: Mapping[str, Any]
    owner: object = None
    changing: frozenset[str] = frozenset()
    cells: dict[str, int] = field(default_factory=dict)
    pinned: dict[str, memoryview] = field(default_factory=dict)

    def pin(self, name: str) -> int:
        """The address of an array. As long as its view in `pinned` lives, Python refuses to move or free it."""
        items = getattr(self.owner, name)
        self.pinned.setdefault(name, memoryview(items))
        return items.buffer_info()[0]

    def cell(self, name: str) -> int:
        return self.cells.setdefault(name, 2 * len(self.cells))


@dataclass(frozen=True)
class Span:
    """An array."""

    start: str
    length: Operand
    element: str = "i64"


class Expressions(Instructions):
    def __init__(self, environment: Environment) -> None:
        super().__init__()
        self.environment = environment
        self.calls: list[str] = []
        self.locals: dict[str, Place] = {}
        self.arrays: dict[str, Span] = {}  # among the parameters

    def set_local(self, name: str, value: Operand) -> Place:
        place = self.locals.setdefault(name, Place(f"%local.{name}", type_of(value)))
        self.store(value, place)
        return place

    def cell(self, name: str, offset: int = 0) -> str:
        return self.emit(f"getelementptr i64, ptr %self, i64 {self.environment.cell(name) + offset}")

    def span(self, node: ast.expr) -> Span:
        match node:
            case ast.Name(name):
                return self.arrays[name]
            case ast.Attribute(attr=name) if name in self.environment.changing:
                return Span(self.emit(f"load ptr, ptr {self.cell(name)}"), self.load(Place(self.cell(name, 1))))
            case ast.Attribute(attr=name):
                start = f"inttoptr (i64 {self.environment.pin(name)} to ptr)"
                return Span(start, len(self.environment.pinned[name]))
        raise NotImplementedError(f"{ast.unparse(node)} is no array")

    def place(self, node: ast.expr) -> Place:
        match node:
            case ast.Attribute(attr=name) if name in self.environment.changing:
                return Place(self.cell(name))
            case ast.Subscript(items, position):
                index, span = self.whole(self.value(position)), self.span(items)
                if not (isinstance(index, int) and isinstance(span.length, int) and 0 <= index < span.length):
                    self.give_up_if(self.emit(f"icmp uge i64 {index}, {span.length}"))
                return Place(self.emit(f"getelementptr {span.element}, ptr {span.start}, i64 {index}"), span.element)
        raise NotImplementedError(f"{ast.unparse(node)} cannot be compiled")

    def value(self, node: ast.expr) -> Operand:
        match node:
            case ast.Constant(int() | float() as number):
                return self.constant(number)
            case ast.Name(name) if name in self.locals:
                return self.load(self.locals[name])
            case ast.Name(name):
                return self.constant(self.environment.constants[name])
            case ast.Attribute(attr=name) if name not in self.environment.changing:
                return self.constant(getattr(self.environment.owner, name))
            case ast.BinOp(ast.BinOp(left, ast.Mult(), right), ast.BitAnd(), ast.Name("LOW")):  # It needs no high bits.
                product = self.emit(f"mul i64 {self.value(left)}, {self.value(right)}")
                return self.emit(f"and i64 {product}, {self.environment.constants['LOW']}")
            case ast.BinOp(left, op, right):
                return self.operate(type(op), self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return self.negate(self.value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return self.operate(ast.BitXor, -1, self.value(operand))
            case ast.Compare(left, [relation], [right]):
                return self.widen(self.test(type(relation), self.value(left), self.value(right)), "i1")
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()):
                return self.select(node, ast.Constant(1), ast.Constant(0))
            case ast.IfExp(test, then, otherwise):
                return self.select(test, then, otherwise)
            case ast.Call(ast.Name("len"), [items]):
                return self.span(items).length
            case ast.Call(ast.Name("abs" | "int" | "float" as name), [operand]):
                return {"abs": self.absolute, "int": self.truncate, "float": self.as_float}[name](self.value(operand))
            case ast.Call(ast.Name("min" | "max" as name), [left, right]):
                return self.extreme(ast.Lt if name == "min" else ast.Gt, self.value(left), self.value(right))
            case ast.Call(ast.Attribute(ast.Name("self"), name), args):
                return self.call(name, args) if name in self.environment.functions else self.give_up()
        return self.load(self.place(node))

    def call(self, name: str, args: Sequence[ast.expr]) -> str:
        self.calls.append(name)
        operands = "".join(f", i64 {self.whole(self.value(arg))}" for arg in args)
        result = self.emit(f"call i64 @function.{name}(ptr %self{operands})")
        self.give_up_if(self.emit(f"icmp eq i64 {result}, {GAVE_UP}"))
        return result

    def branch(self, test: ast.expr, yes: str, no: str) -> None:
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                self.branch(operand, no, yes)
            case ast.BoolOp(connective, [*others, last]):
                for operand in others:
                    onward = self.fresh()
                    self.branch(operand, *((onward, no) if isinstance(connective, ast.And) else (yes, onward)))
                    self.lines.append(f"{onward}:")
                self.branch(last, yes, no)
            case ast.Compare(first, relations, others):
                left = self.value(first)
                for relation, other in zip(relations, others, strict=True):
                    right, onward = self.value(other), self.fresh()
                    flag = self.test(type(relation), left, right)
                    if other is others[-1]:
                        self.lines.append(f"br i1 {flag}, label %{yes}, label %{no}")
                    else:
                        self.lines.append(f"br i1 {flag}, label %{onward}, label %{no}\n{onward}:")
                    left = right
            case _:
                self.branch(ast.Compare(test, [ast.NotEq()], [ast.Constant(0)]), yes, no)

    def select(self, test: ast.expr, then: ast.expr, otherwise: ast.expr) -> str:
        yes, no, end, result = self.fresh(), self.fresh(), self.fresh(), self.fresh("choice.")
        self.branch(test, yes, no)
        for label, node in ((yes, then), (no, otherwise)):
            self.lines.append(f"{label}:")
            self.set_local(result, self.value(node))
            self.lines.append(f"br label %{end}")
        self.lines.append(f"{end}:")
        return self.load(self.locals[result])
