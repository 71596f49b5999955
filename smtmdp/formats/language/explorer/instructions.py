"""From the expressions of the kernel's subset of Python to LLVM's instructions. See `translate.py`."""

import ast
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

GAVE_UP = -(2**63)
CHECKED = {ast.Add: "sadd", ast.Sub: "ssub", ast.Mult: "smul"}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_TESTS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge"}


@dataclass
class Environment:
    """The object that is compiled for.

    Each function takes the address of a block of *cells*. These hold the object's attributes that are `changing`: an
    integer, or an array's address and length. Its other attributes, and the `constants`, are compiled in.
    """

    owner: object
    methods: Mapping[str, ast.FunctionDef]
    constants: Mapping[str, Any]
    changing: frozenset[str]
    cells: dict[str, int] = field(default_factory=dict)
    pinned: dict[str, memoryview] = field(default_factory=dict)

    def pin(self, name: str) -> int:
        """The address of an array. As long as its view in `pinned` lives, Python refuses to move or free it."""
        items = getattr(self.owner, name)
        self.pinned.setdefault(name, memoryview(items))
        return items.buffer_info()[0]

    def cell(self, name: str) -> int:
        return self.cells.setdefault(name, 2 * len(self.cells))


class Expressions:
    """An operand is an int, or the name of a register."""

    def __init__(self, environment: Environment) -> None:
        self.environment, self.count = environment, 0
        self.lines: list[str] = []
        self.calls: list[str] = []
        self.locals: dict[str, str] = {}

    def fresh(self, prefix: str = "b") -> str:
        self.count += 1
        return f"{prefix}{self.count}"

    def emit(self, instruction: str) -> str:
        register = self.fresh("%r")
        self.lines.append(f"{register} = {instruction}")
        return register

    def local(self, name: str) -> str:
        return self.locals.setdefault(name, f"%local.{name}")

    def give_up_if(self, flag: str) -> None:
        onward = self.fresh()
        self.lines.append(f"br i1 {flag}, label %give_up, label %{onward}\n{onward}:")

    def give_up(self) -> int:
        self.give_up_if("true")
        return 0

    def cell(self, node: ast.expr, offset: int = 0) -> str:
        assert isinstance(node, ast.Attribute)
        return self.emit(f"getelementptr i64, ptr %self, i64 {self.environment.cell(node.attr) + offset}")

    def length(self, node: ast.expr) -> str | int:
        assert isinstance(node, ast.Attribute)
        items = getattr(self.environment.owner, node.attr)
        assert isinstance(items, array)
        if node.attr in self.environment.changing:
            return self.emit(f"load i64, ptr {self.cell(node, 1)}")
        return len(items)

    def address(self, node: ast.expr) -> str:
        if isinstance(node, ast.Name):
            return self.local(node.id)
        if isinstance(node, ast.Attribute):
            assert node.attr in self.environment.changing
            return self.cell(node)
        assert isinstance(node, ast.Subscript)
        index, length = self.value(node.slice), self.length(node.value)
        if not (isinstance(index, int) and isinstance(length, int) and 0 <= index < length):
            self.give_up_if(self.emit(f"icmp uge i64 {index}, {length}"))
        assert isinstance(node.value, ast.Attribute)
        start = self.emit(f"load ptr, ptr {self.cell(node.value)}") if isinstance(length, str) else None
        start = start or f"inttoptr (i64 {self.environment.pin(node.value.attr)} to ptr)"
        return self.emit(f"getelementptr i64, ptr {start}, i64 {index}")

    def constant(self, value: int) -> int:
        return int(value) if GAVE_UP <= value < 2**63 else self.give_up()

    def value(self, node: ast.expr) -> str | int:
        match node:
            case ast.Constant(int(value)):
                return self.constant(value)
            case ast.Name(name) if name not in self.locals:
                return self.constant(self.environment.constants[name])
            case ast.Attribute(attr=name) if name not in self.environment.changing:
                return self.constant(getattr(self.environment.owner, name))
            case ast.Name() | ast.Attribute() | ast.Subscript():
                return self.emit(f"load i64, ptr {self.address(node)}")
            case ast.BinOp(ast.BinOp(left, ast.Mult(), right), ast.BitAnd(), ast.Name("LOW")):  # It needs no high bits.
                product = self.emit(f"mul i64 {self.value(left)}, {self.value(right)}")
                return self.emit(f"and i64 {product}, {self.environment.constants['LOW']}")
            case ast.BinOp(left, op, right):
                return self.operate(type(op), self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return self.operate(ast.Sub, 0, self.value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return self.operate(ast.BitXor, -1, self.value(operand))
            case ast.Compare():
                return self.emit(f"zext i1 {self.compare(node)} to i64")
            case ast.UnaryOp(ast.Not(), test):
                return self.select(test, ast.Constant(0), ast.Constant(1))
            case ast.BoolOp():  # Where its value is used, its operands are truth values.
                return self.select(node, ast.Constant(1), ast.Constant(0))
            case ast.IfExp(test, then, otherwise):
                return self.select(test, then, otherwise)
            case ast.Call(ast.Name("len"), [items]):
                return self.length(items)
            case ast.Call(ast.Name("min" | "max" as name), [left, right]):
                first, second = self.value(left), self.value(right)
                flag = self.emit(f"icmp {'slt' if name == 'min' else 'sgt'} i64 {first}, {second}")
                return self.emit(f"select i1 {flag}, i64 {first}, i64 {second}")
            case ast.Call(ast.Attribute(attr=name), args):
                return self.call(name, args) if name in self.environment.methods else self.give_up()
        raise NotImplementedError(ast.dump(node))

    def call(self, name: str, args: Sequence[ast.expr]) -> str:
        self.calls.append(name)
        operands = "".join(f", i64 {self.value(arg)}" for arg in args)
        result = self.emit(f"call i64 @method.{name}(ptr %self{operands})")
        self.give_up_if(self.emit(f"icmp eq i64 {result}, {GAVE_UP}"))
        return result

    def operate(self, op: type, left: str | int, right: str | int) -> str | int:
        if op is ast.Sub and isinstance(left, int) and isinstance(right, int):
            return self.constant(left - right)
        if op in _BITWISE:
            return self.emit(f"{_BITWISE[op]} i64 {left}, {right}")
        if op in CHECKED:
            pair = self.emit(f"call {{i64, i1}} @llvm.{CHECKED[op]}.with.overflow.i64(i64 {left}, i64 {right})")
            result = self.emit(f"extractvalue {{i64, i1}} {pair}, 0")
            self.give_up_if(self.emit(f"extractvalue {{i64, i1}} {pair}, 1"))
            return result
        if op is ast.RShift:
            assert isinstance(right, int) and 0 <= right < 64
            return self.emit(f"ashr i64 {left}, {right}")
        assert op in (ast.FloorDiv, ast.Mod)
        self.give_up_if(self.emit(f"icmp sle i64 {right}, 0"))
        remainder = self.emit(f"srem i64 {left}, {right}")
        borrow = self.emit(f"ashr i64 {remainder}, 63")  # -1 where the machine has rounded up
        if op is ast.Mod:
            return self.emit(f"add i64 {remainder}, {self.emit(f'and i64 {borrow}, {right}')}")
        return self.emit(f"add i64 {self.emit(f'sdiv i64 {left}, {right}')}, {borrow}")

    def compare(self, node: ast.Compare) -> str:
        (op,), (right,) = node.ops, node.comparators
        return self.emit(f"icmp {_TESTS[type(op)]} i64 {self.value(node.left)}, {self.value(right)}")

    def branch(self, test: ast.expr, yes: str, no: str) -> None:
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            self.branch(test.operand, no, yes)
        elif isinstance(test, ast.BoolOp):
            for operand in test.values[:-1]:
                onward = self.fresh()
                self.branch(operand, *((onward, no) if isinstance(test.op, ast.And) else (yes, onward)))
                self.lines.append(f"{onward}:")
            self.branch(test.values[-1], yes, no)
        else:
            flag = self.compare(test) if isinstance(test, ast.Compare) else None
            flag = flag or self.emit(f"icmp ne i64 {self.value(test)}, 0")
            self.lines.append(f"br i1 {flag}, label %{yes}, label %{no}")

    def select(self, test: ast.expr, then: ast.expr, otherwise: ast.expr) -> str:
        yes, no, end, result = self.fresh(), self.fresh(), self.fresh(), self.local(self.fresh("choice."))
        self.branch(test, yes, no)
        for label, node in ((yes, then), (no, otherwise)):
            self.lines.append(f"{label}:")
            self.lines.append(f"store i64 {self.value(node)}, ptr {result}\nbr label %{end}")
        self.lines.append(f"{end}:")
        return self.emit(f"load i64, ptr {result}")
