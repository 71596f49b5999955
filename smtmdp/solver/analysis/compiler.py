"""Compile a kernel to machine code with LLVM. That takes milliseconds, where loading numba takes most of a second.

A kernel is a function over whole numbers, floats and flat arrays of them. It may assign, branch, loop over a `range`
or `while`, and use `+ - * /`, comparisons, `and`, `or`, `not`, `abs`, `max`, `min` and `len`. A variable keeps the type
of its first value. Unlike in Python, `and` and `or` evaluate both sides, and indices are not checked.
"""

import ast
import ctypes
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

_WHOLE, _FLOAT = ir.IntType(64), ir.DoubleType()
_ELEMENTS = {np.dtype(np.int64): _WHOLE, np.dtype(np.float64): _FLOAT}
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


class Compiled:
    """A kernel for arguments of the same types as these. It returns a whole number."""

    def __init__(self, function: Callable[..., int], examples: Sequence[Any]) -> None:
        definition = ast.parse(inspect.getsource(function)).body[0]
        assert isinstance(definition, ast.FunctionDef)
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=1, jit=True)
        self._context = llvm.create_context()
        module = llvm.parse_assembly(str(_Function(definition, examples).module), self._context)
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        types = (ctypes.c_double if isinstance(own, float) else ctypes.c_int64 for own in _flattened(examples))
        self._entry = ctypes.CFUNCTYPE(ctypes.c_int64, *types)(self._engine.get_function_address(definition.name))

    def __call__(self, *args: Any) -> int:
        return self._entry(*_flattened(args))


def _flattened(args: Sequence[Any]) -> list[Any]:
    """An array is passed as its address and its length."""
    flat = []
    for arg in args:
        if isinstance(arg, np.ndarray):
            if not arg.flags.c_contiguous:
                raise ValueError("a kernel needs contiguous arrays")
            flat += [arg.ctypes.data, len(arg)]
        else:
            flat.append(arg)
    return flat


class _Function:
    def __init__(self, definition: ast.FunctionDef, examples: Sequence[Any]) -> None:
        self.module = ir.Module()
        types = [_FLOAT if isinstance(own, float) else _WHOLE for own in _flattened(examples)]
        self.function = ir.Function(self.module, ir.FunctionType(_WHOLE, types), definition.name)
        self.entry, start = self.function.append_basic_block(), self.function.append_basic_block()
        self.build = ir.IRBuilder(start)
        self.variables: dict[str, Any] = {}
        self.arrays: dict[str, tuple[Any, Any]] = {}
        self.loops: list[tuple[Any, Any]] = []  # where `continue` and `break` go
        given = iter(self.function.args)
        for parameter, example in zip(definition.args.args, examples, strict=True):
            if isinstance(example, np.ndarray):
                address = self.build.inttoptr(next(given), _ELEMENTS[example.dtype].as_pointer())
                self.arrays[parameter.arg] = address, next(given)
            else:
                self.assign(ast.Name(parameter.arg), next(given))
        self.statements(definition.body)
        self.build.unreachable()
        ir.IRBuilder(self.entry).branch(start)

    def go(self, target: Any, onward: Any = None) -> None:
        """Jump, and go on writing in another block, or in one that nothing reaches."""
        self.build.branch(target)
        self.build.position_at_end(onward or self.function.append_basic_block())

    def statements(self, body: Sequence[ast.stmt]) -> None:
        for node in body:
            match node:
                case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=sources)):
                    for target, value in zip(targets, [self.value(source) for source in sources], strict=True):
                        self.assign(target, value)
                case ast.Assign(targets=[target], value=source):
                    self.assign(target, self.value(source))
                case ast.AugAssign(target=changed, op=operator, value=source):
                    self.assign(changed, self.value(ast.BinOp(changed, operator, source)))
                case ast.If(test=test, body=then, orelse=otherwise):
                    with self.build.if_else(self.truth(test)) as branches:
                        for branch, own in zip(branches, (then, otherwise), strict=True):
                            with branch:
                                self.statements(own)
                case ast.While(test=test, body=repeated):
                    self.loop(test, repeated)
                case ast.For(target=target, iter=ast.Call(func=ast.Name(id="range"), args=ends), body=repeated):
                    self.count(target, [ast.Constant(0), *ends][-2:], repeated)
                case ast.Continue() | ast.Break():
                    self.go(self.loops[-1][isinstance(node, ast.Break)])
                case ast.Return(value=ast.expr() as source):
                    self.build.ret(self.value(source))
                    self.build.position_at_end(self.function.append_basic_block())
                case ast.Expr(value=ast.Constant()):
                    pass
                case _:
                    raise NotImplementedError(f"a kernel cannot contain {ast.unparse(node)}")

    def count(self, target: ast.expr, ends: Sequence[ast.expr], body: Sequence[ast.stmt]) -> None:
        counter, stop = (ast.Name(f"{role} {len(self.variables)}") for role in ("counter", "stop"))
        self.assign(counter, self.value(ends[0]))
        self.assign(stop, self.value(ends[1]))
        advance = [ast.Assign([target], counter), ast.AugAssign(counter, ast.Add(), ast.Constant(1))]
        self.loop(ast.Compare(counter, [ast.Lt()], [stop]), [*advance, *body])

    def loop(self, test: ast.expr, body: Sequence[ast.stmt]) -> None:
        head, inside, after = (self.function.append_basic_block() for _ in range(3))
        self.go(head, head)
        self.build.cbranch(self.truth(test), inside, after)
        self.build.position_at_end(inside)
        self.loops.append((head, after))
        self.statements(body)
        self.loops.pop()
        self.go(head, after)

    def assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name) and target.id not in self.variables:
            self.variables[target.id] = ir.IRBuilder(self.entry).alloca(value.type)
        self.build.store(value, self.place(target))

    def place(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name):
                return self.variables[name]
            case ast.Subscript(value=ast.Name(id=name), slice=index):
                return self.build.gep(self.arrays[name][0], [self.value(index)])
        raise NotImplementedError(f"a kernel cannot contain {ast.unparse(node)}")

    def truth(self, node: ast.expr) -> Any:
        return self.build.icmp_signed("!=", self.value(node), _WHOLE(0))

    def alike(self, *nodes: ast.expr) -> list[Any]:
        """Values of one type: floats, if any is."""
        values = [self.value(node) for node in nodes]
        if all(value.type == _WHOLE for value in values):
            return values
        return [self.build.sitofp(value, _FLOAT) if value.type == _WHOLE else value for value in values]

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        return (self.build.fcmp_ordered if left.type == _FLOAT else self.build.icmp_signed)(relation, left, right)

    def value(self, node: ast.expr) -> Any:
        build = self.build
        match node:
            case ast.Constant(value=float() as number):
                return _FLOAT(number)
            case ast.Constant(value=int() as whole):
                return _WHOLE(int(whole))
            case ast.BinOp(left=left, op=operator, right=right):
                operands = self.alike(left, right)
                name = _ARITHMETIC[type(operator)]
                return getattr(build, "f" + name if operands[0].type == _FLOAT else name)(*operands)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self.value(ast.BinOp(ast.Constant(0), ast.Sub(), operand))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return build.zext(build.not_(self.truth(operand)), _WHOLE)
            case ast.Compare(left=left, ops=[relation], comparators=[right]):
                return build.zext(self.compare(_RELATIONS[type(relation)], *self.alike(left, right)), _WHOLE)
            case ast.BoolOp(op=connective, values=[first, *others]):
                result = self.truth(first)
                for other in others:
                    result = (build.and_ if isinstance(connective, ast.And) else build.or_)(result, self.truth(other))
                return build.zext(result, _WHOLE)
            case ast.Call(func=ast.Name(id="len"), args=[ast.Name(id=array)]):
                return self.arrays[array][1]
            case ast.Call(func=ast.Name(id="abs"), args=[operand]):
                return self.value(ast.Call(ast.Name("max"), [operand, ast.UnaryOp(ast.USub(), operand)], []))
            case ast.Call(func=ast.Name(id="max" | "min" as which), args=[left, right]):
                one, another = self.alike(left, right)
                return build.select(self.compare(">" if which == "max" else "<", another, one), another, one)
        return build.load(self.place(node))
