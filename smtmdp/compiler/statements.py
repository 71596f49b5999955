"""From Python's functions to a module in LLVM's assembly language."""

import ast
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from smtmdp.compiler.expressions import Environment, Expressions, Span
from smtmdp.compiler.instructions import CHECKED, ELEMENTS, GAVE_UP, Float, Operand, type_of

_INLINED = 1500  # lines that all copies of an inlined method may have
_PRELUDE = [
    *(f"declare {{i64, i1}} @llvm.{name}.with.overflow.i64(i64, i64)" for name in CHECKED.values()),
    "declare double @llvm.fabs.f64(double)",
    '!0 = !{!"branch_weights", i32 1, i32 1000000}',
]


def translate(environment: Environment, entries: Sequence[str], examples: Sequence[Any] = ()) -> str:
    """A module with the `entries`, and all that they call. Their parameters have the types of the `examples`."""
    functions: dict[str, _Function] = {}  # each after those that it calls

    def visit(name: str) -> None:
        if name not in functions:
            function = _Function(environment, environment.functions[name], examples if name in entries else ())
            for callee in function.calls:
                visit(callee)
            functions[name] = function

    for entry in entries:
        visit(entry)
    uses = Counter(callee for function in functions.values() for callee in function.calls)
    inlined: dict[str, int] = {}
    parts = list(_PRELUDE)
    for name, function in functions.items():
        size = len(function.lines) + sum(inlined.get(callee, 0) for callee in function.calls)
        if name not in entries and size * uses[name] <= _INLINED:
            inlined[name] = size
        parts.append(function.text("" if name in entries else "internal", "alwaysinline" if name in inlined else ""))
    return "\n".join(parts)


class _Function(Expressions):
    def __init__(self, environment: Environment, node: ast.FunctionDef, examples: Sequence[Any]) -> None:
        super().__init__(environment)
        self.name, self.parameters = node.name, ["ptr noalias %self"]
        self.loops: list[tuple[str, str]] = []  # where `continue` and `break` go
        for name, example in zip_longest([arg.arg for arg in node.args.args if arg.arg != "self"], examples):
            if isinstance(example, np.ndarray):
                self.parameters += [f"ptr %start.{name}", f"i64 %length.{name}"]
                self.arrays[name] = Span(f"%start.{name}", f"%length.{name}", ELEMENTS[example.dtype.name])
            else:
                given = Float(f"%given.{name}") if isinstance(example, float) else f"%given.{name}"
                self.parameters.append(f"{type_of(given)} {given}")
                self.set_local(name, given)
        self.block(node.body)

    def text(self, linkage: str, attribute: str) -> str:
        head = f"define {linkage} i64 @function.{self.name}({', '.join(self.parameters)}) nounwind {attribute} {{"
        slots = [f"{place.address} = alloca {place.type}" for place in self.locals.values()]
        return "\n".join([head, *slots, *self.lines, "ret i64 0", "give_up:", f"ret i64 {GAVE_UP}", "}"])

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def assign(self, value: Operand, target: ast.expr) -> None:
        if isinstance(target, ast.Name):
            self.set_local(target.id, value)
        else:
            self.store(value, self.place(target))

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(call):
                self.value(call)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(sources)):
                for target, value in zip(targets, [self.value(source) for source in sources], strict=True):
                    self.assign(value, target)
            case ast.Assign(targets, source):
                value = self.value(source)
                for target in targets:
                    self.assign(value, target)
            case ast.AugAssign(target, op, source):
                place = self.locals[target.id] if isinstance(target, ast.Name) else self.place(target)
                self.store(self.operate(type(op), self.load(place), self.value(source)), place)
            case ast.Return(result):
                self.lines.append(f"ret i64 {0 if result is None else self.whole(self.value(result))}\n{self.fresh()}:")
            case ast.Raise():
                self.give_up()
            case ast.Continue() | ast.Break():
                top, end = self.loops[-1]
                self.lines.append(f"br label %{end if isinstance(node, ast.Break) else top}\n{self.fresh()}:")
            case ast.If(test, then, otherwise):
                yes, no, end = self.fresh(), self.fresh(), self.fresh()
                self.branch(test, yes, no if otherwise else end)
                for label, body in ((yes, then), (no, otherwise)) if otherwise else ((yes, then),):
                    self.lines.append(f"{label}:")
                    self.block(body)
                    self.lines.append(f"br label %{end}")
                self.lines.append(f"{end}:")
            case ast.While(test, body, []):
                top, inside, end = self.fresh(), self.fresh(), self.fresh()
                self.lines.append(f"br label %{top}\n{top}:")
                self.branch(test, inside, end)
                self.lines.append(f"{inside}:")
                self.repeat(body, top, end)
            case ast.For(target, ast.Call(ast.Name("range"), ends), body, []):
                self.count_through(target, [self.whole(self.value(end)) for end in ends], body)
            case _:
                raise NotImplementedError(f"{ast.unparse(node)} cannot be compiled")

    def repeat(self, body: Sequence[ast.stmt], top: str, end: str) -> None:
        self.loops.append((top, end))
        self.block(body)
        self.loops.pop()
        self.lines.append(f"br label %{top}\n{end}:")

    def count_through(self, target: ast.expr, ends: Sequence[Operand], body: Sequence[ast.stmt]) -> None:
        start, stop, step = [*ends, 1][:3] if ends[1:] else (0, ends[0], 1)
        if not isinstance(step, int):
            raise NotImplementedError("the step of a range must be a constant")
        top, inside, onward, end = (self.fresh() for _ in range(4))
        counter = self.set_local(self.fresh("counter."), start)
        self.lines.append(f"br label %{top}\n{onward}:")
        last = self.load(counter)  # It lies before `stop`, so one further is no overflow.
        following = self.emit(f"add i64 {last}, {step}") if abs(step) == 1 else self.operate(ast.Add, last, step)
        self.store(following, counter)
        self.lines.append(f"br label %{top}\n{top}:")
        current = self.load(counter)
        flag = self.test(ast.Lt if step > 0 else ast.Gt, current, stop)
        self.lines.append(f"br i1 {flag}, label %{inside}, label %{end}\n{inside}:")
        self.assign(current, target)
        self.repeat(body, onward, end)
