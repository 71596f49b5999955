"""From methods in a small subset of Python to LLVM's assembly language.

The subset has integers, arrays of them, `if`, `while`, `for ... in range`, and calls of other methods. The translation
does exactly what Python would, or else *gives up* and returns `GAVE_UP`: on an overflow, an index out of range, a
divisor that is not positive, a `raise`, or a call of anything that it has not translated. So it can neither compute a
wrong number nor touch foreign memory.
"""

import ast
from collections import Counter
from collections.abc import Sequence

from smtmdp.formats.language.explorer.instructions import CHECKED, GAVE_UP, Environment, Expressions

_INLINED = 1500  # lines that all copies of an inlined method may have


def translate(environment: Environment, entries: Sequence[str]) -> str:
    """A module with the `entries`, and all methods that they call."""
    functions: dict[str, _Function] = {}  # each after those that it calls

    def visit(name: str) -> None:
        if name not in functions:
            function = _Function(environment, environment.methods[name])
            for callee in function.calls:
                visit(callee)
            functions[name] = function

    for entry in entries:
        visit(entry)
    uses = Counter(callee for function in functions.values() for callee in function.calls)
    inlined: dict[str, int] = {}
    parts = [f"declare {{i64, i1}} @llvm.{name}.with.overflow.i64(i64, i64)" for name in CHECKED.values()]
    for name, function in functions.items():
        size = len(function.lines) + sum(inlined.get(callee, 0) for callee in function.calls)
        if name not in entries and size * uses[name] <= _INLINED:
            inlined[name] = size
        parts.append(function.text("" if name in entries else "internal", "alwaysinline" if name in inlined else ""))
    return "\n".join(parts)


class _Function(Expressions):
    def __init__(self, environment: Environment, node: ast.FunctionDef) -> None:
        super().__init__(environment)
        self.name, self.parameters = node.name, [arg.arg for arg in node.args.args[1:]]
        self.lines += [f"store i64 %{name}, ptr {self.local(name)}" for name in self.parameters]
        self.block(node.body)

    def text(self, linkage: str, attribute: str) -> str:
        parameters = "".join(f", i64 %{name}" for name in self.parameters)
        head = f"define {linkage} i64 @method.{self.name}(ptr noalias %self{parameters}) nounwind {attribute} {{"
        slots = [f"{slot} = alloca i64" for slot in self.locals.values()]
        return "\n".join([head, *slots, *self.lines, "ret i64 0", "give_up:", f"ret i64 {GAVE_UP}", "}"])

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def store(self, value: str | int, target: ast.expr) -> None:
        self.lines.append(f"store i64 {value}, ptr {self.address(target)}")

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(call):
                self.value(call)
            case ast.Assign(targets, source):
                value = self.value(source)
                for target in targets:
                    self.store(value, target)
            case ast.AugAssign(target, op, source):
                self.store(self.operate(type(op), self.value(target), self.value(source)), target)
            case ast.Return(result):
                self.lines.append(f"ret i64 {0 if result is None else self.value(result)}\n{self.fresh()}:")
            case ast.Raise():
                self.give_up()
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
                self.block(body)
                self.lines.append(f"br label %{top}\n{end}:")
            case ast.For(target, ast.Call(ast.Name("range"), ends), body, []):
                self.count_up(target, self.value(ends[0]) if ends[1:] else 0, self.value(ends[-1]), body)
            case _:
                raise NotImplementedError(ast.dump(node))

    def count_up(self, target: ast.expr, start: str | int, stop: str | int, body: Sequence[ast.stmt]) -> None:
        top, inside, end, counter = self.fresh(), self.fresh(), self.fresh(), self.local(self.fresh("counter."))
        self.lines.append(f"store i64 {start}, ptr {counter}\nbr label %{top}\n{top}:")
        current = self.emit(f"load i64, ptr {counter}")
        flag = self.emit(f"icmp slt i64 {current}, {stop}")
        self.lines.append(f"br i1 {flag}, label %{inside}, label %{end}\n{inside}:")
        self.store(current, target)
        self.lines.append(f"store i64 {self.emit(f'add i64 {current}, 1')}, ptr {counter}")
        self.block(body)
        self.lines.append(f"br label %{top}\n{end}:")
