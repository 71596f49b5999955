"""Writes LLVM's instructions for arithmetic and for arrays, with the checks that make them agree with Python."""

import ast
import struct
from dataclasses import dataclass

GAVE_UP = -(2**63)
CHECKED = {ast.Add: "sadd", ast.Sub: "ssub", ast.Mult: "smul"}
_ROUNDED: dict[type, str] = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_TESTS: dict[type, tuple[str, str]] = {  # for whole numbers, and for floats
    ast.Eq: ("eq", "oeq"),
    ast.NotEq: ("ne", "une"),
    ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"),
    ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"),
}
ELEMENTS = {"int64": "i64", "float64": "double", "int32": "i32", "int8": "i8", "bool": "i1"}

Operand = str | int  # a register, or a constant


class Float(str):
    """An operand that is a float. Any other is a whole number."""


def float_constant(value: float) -> Float:
    return Float(f"0x{struct.pack('>d', value).hex()}")


def type_of(operand: Operand) -> str:
    return "double" if isinstance(operand, Float) else "i64"


@dataclass(frozen=True)
class Place:
    """Where a variable or an array's entry is kept."""

    address: str
    type: str = "i64"


class Instructions:
    """The lines of one function. It has a block `give_up`, and the module says in `!0` that this is rare."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.count = 0

    def fresh(self, prefix: str = "b") -> str:
        self.count += 1
        return f"{prefix}{self.count}"

    def emit(self, instruction: str, result: str = "i64") -> str:
        register = self.fresh("%r.")
        self.lines.append(f"{register} = {instruction}")
        return Float(register) if result == "double" else register

    def give_up_if(self, flag: str) -> None:
        onward = self.fresh()
        self.lines.append(f"br i1 {flag}, label %give_up, label %{onward}, !prof !0\n{onward}:")

    def give_up(self) -> int:
        self.give_up_if("true")
        return 0

    def constant(self, value: float) -> Operand:
        if isinstance(value, float):
            return float_constant(value)
        return int(value) if GAVE_UP <= value < 2**63 else self.give_up()

    def load(self, place: Place) -> str:
        value = self.emit(f"load {place.type}, ptr {place.address}", place.type)
        return value if place.type in ("i64", "double") else self.widen(value, place.type)

    def widen(self, value: str, narrow: str) -> str:
        return self.emit(f"{'zext' if narrow == 'i1' else 'sext'} {narrow} {value} to i64")

    def store(self, value: Operand, place: Place) -> None:
        value = self.as_float(value) if place.type == "double" else self.whole(value)
        if place.type not in ("i64", "double"):
            wide, value = value, self.emit(f"trunc i64 {value} to {place.type}")
            self.give_up_if(self.emit(f"icmp ne i64 {wide}, {self.widen(value, place.type)}"))
        self.lines.append(f"store {place.type} {value}, ptr {place.address}")

    def whole(self, value: Operand) -> Operand:
        if isinstance(value, Float):
            raise NotImplementedError("a float stands where a whole number must")
        return value

    def as_float(self, value: Operand) -> Operand:
        return value if isinstance(value, Float) else self.emit(f"sitofp i64 {value} to double", "double")

    def truncate(self, value: Operand) -> Operand:
        if not isinstance(value, Float):
            return value
        self.give_up_if(self.emit(f"fcmp uge double {self.absolute(value)}, {float_constant(2.0**63)}"))
        return self.emit(f"fptosi double {value} to i64")

    def absolute(self, value: Operand) -> Operand:
        if isinstance(value, Float):
            return self.emit(f"call double @llvm.fabs.f64(double {value})", "double")
        return self.extreme(ast.Gt, value, self.negate(value))

    def negate(self, value: Operand) -> Operand:
        if isinstance(value, Float):
            return self.emit(f"fneg double {value}", "double")
        return self.constant(-value) if isinstance(value, int) else self.operate(ast.Sub, 0, value)

    def alike(self, left: Operand, right: Operand) -> tuple[Operand, Operand]:
        if isinstance(left, Float) or isinstance(right, Float):
            return self.as_float(left), self.as_float(right)
        return left, right

    def test(self, relation: type, left: Operand, right: Operand) -> str:
        left, right = self.alike(left, right)
        on_whole, on_floats = _TESTS[relation]
        if isinstance(left, Float):
            return self.emit(f"fcmp {on_floats} double {left}, {right}")
        return self.emit(f"icmp {on_whole} i64 {left}, {right}")

    def extreme(self, relation: type, first: Operand, second: Operand) -> str:
        """The second operand if it stands in this relation to the first, and else the first."""
        first, second = self.alike(first, second)
        own = type_of(first)
        return self.emit(f"select i1 {self.test(relation, second, first)}, {own} {second}, {own} {first}", own)

    def operate(self, op: type, left: Operand, right: Operand) -> Operand:
        if op is ast.Div:
            self.give_up_if(self.test(ast.Eq, right, 0))
            left = self.as_float(left)
        left, right = self.alike(left, right)
        if isinstance(left, Float):
            return self.emit(f"{_ROUNDED[op]} double {left}, {right}", "double")
        if op is ast.Sub and isinstance(left, int) and isinstance(right, int):
            return self.constant(left - right)
        if op in _BITWISE:
            return self.emit(f"{_BITWISE[op]} i64 {left}, {right}")
        if op in CHECKED:
            pair = self.emit(f"call {{i64, i1}} @llvm.{CHECKED[op]}.with.overflow.i64(i64 {left}, i64 {right})")
            result = self.emit(f"extractvalue {{i64, i1}} {pair}, 0")
            self.give_up_if(self.emit(f"extractvalue {{i64, i1}} {pair}, 1"))
            return result
        return self.shift(op, left, right) if op in (ast.LShift, ast.RShift) else self.divide(op, left, right)

    def shift(self, op: type, value: Operand, places: Operand) -> str:
        if not (isinstance(places, int) and 0 <= places < 64):
            self.give_up_if(self.emit(f"icmp uge i64 {places}, 64"))
        if op is ast.RShift:
            return self.emit(f"ashr i64 {value}, {places}")
        result = self.emit(f"shl i64 {value}, {places}")
        self.give_up_if(self.test(ast.NotEq, self.emit(f"ashr i64 {result}, {places}"), value))
        return result

    def divide(self, op: type, left: Operand, right: Operand) -> str:
        if op not in (ast.FloorDiv, ast.Mod):
            raise NotImplementedError(f"the operator {op.__name__} cannot be compiled")
        self.give_up_if(self.emit(f"icmp sle i64 {right}, 0"))
        remainder = self.emit(f"srem i64 {left}, {right}")
        borrow = self.emit(f"ashr i64 {remainder}, 63")  # -1 where the machine has rounded up
        if op is ast.Mod:
            return self.emit(f"add i64 {remainder}, {self.emit(f'and i64 {borrow}, {right}')}")
        return self.emit(f"add i64 {self.emit(f'sdiv i64 {left}, {right}')}, {borrow}")
