"""Machine code for a function, or for the methods of an object, compiled by LLVM in this process."""

import ast
import ctypes
import inspect
from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from smtmdp.base.errors import InternalError
from smtmdp.compiler.expressions import Environment
from smtmdp.compiler.instructions import GAVE_UP
from smtmdp.compiler.statements import translate


class NoMachineCode(Exception):
    """LLVM is missing or broken, or this system runs no generated code. Python is slower, but as right."""


def definitions(*sources: Any) -> dict[str, ast.FunctionDef]:
    """The functions and methods in some texts, functions or modules. A later one replaces an earlier one."""
    try:
        texts = [source if isinstance(source, str) else inspect.getsource(source) for source in sources]
    except OSError as error:  # The package was installed without its source.
        raise NoMachineCode from error
    nodes = [node for text in texts for node in ast.parse(text).body]
    members = [member for node in nodes for member in (node.body if isinstance(node, ast.ClassDef) else [node])]
    return {member.name: member for member in members if isinstance(member, ast.FunctionDef)}


class _Code:
    """A compiled module, and the addresses of its entries."""

    def __init__(self, text: str, entries: Sequence[str], optimise: bool) -> None:
        try:
            import llvmlite.binding as llvm

            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            llvm.check_jit_execution()
            triple = llvm.get_process_triple()
            target = llvm.Target.from_triple(triple).create_target_machine(opt=int(optimise), jit=True)
            self.context = llvm.create_context()
            module = llvm.parse_assembly(text, self.context)
            module.triple, module.data_layout = triple, str(target.target_data)
            module.verify()
            if optimise:  # LLVM's full pipeline takes three times as long, and gains little more.
                passes = llvm.create_new_module_pass_manager()
                passes.add_sroa_pass()
                passes.add_always_inliner_pass()
                passes.add_simplify_cfg_pass()
                passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
            self.engine = llvm.create_mcjit_compiler(module, target)
            self.engine.finalize_object()
            self.addresses = {name: self.engine.get_function_address(f"function.{name}") for name in entries}
        except Exception as error:
            raise NoMachineCode from error
        if not all(self.addresses.values()):
            raise NoMachineCode


class CompiledFunction:
    """A function, for arguments of the same types as the `examples`. It may write into the arrays among them."""

    def __init__(self, function: Callable[..., int], examples: Sequence[Any]) -> None:
        self.name = function.__name__
        text = translate(Environment(definitions(function), function.__globals__), [self.name], examples)
        self.code = _Code(text, [self.name], optimise=True)
        types = (ctypes.c_double if isinstance(own, float) else ctypes.c_int64 for own in _flattened(examples))
        self.entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, *types)(self.code.addresses[self.name])

    def __call__(self, *args: Any) -> int:
        result = self.entry(None, *_flattened(args))
        if result == GAVE_UP:  # Its arrays are half changed, so Python cannot take over.
            raise InternalError(f"the machine code of {self.name} gave up on an index, a divisor or an overflow")
        return result


def _flattened(args: Sequence[Any]) -> list[Any]:
    """An array is passed as its address and its length."""
    flat = []
    for arg in args:
        if isinstance(arg, np.ndarray):
            if arg.ndim != 1 or not arg.flags.c_contiguous:
                raise ValueError("machine code needs flat, contiguous arrays")
            flat += [arg.ctypes.data, len(arg)]
        elif isinstance(arg, float) or GAVE_UP <= arg < 2**63:
            flat.append(arg)
        else:
            raise OverflowError("machine code needs whole numbers of 64 bits")
    return flat


class CompiledMethods:
    """Methods without parameters. They work on the owner's attributes, so they can take turns with Python's."""

    def __init__(self, environment: Environment, entries: Sequence[str], optimise: bool) -> None:
        self.environment = environment
        self.code = _Code(translate(environment, entries), entries, optimise)
        self.block = array("q", [0]) * (2 * len(environment.cells))
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
        self.entries = {name: signature(address) for name, address in self.code.addresses.items()}

    def call(self, name: str) -> bool:
        """Run a method, and tell whether it came to its end."""
        owner, counters = self.environment.owner, {}
        for attribute, cell in self.environment.cells.items():
            value = getattr(owner, attribute)
            if isinstance(value, array):
                self.block[cell], self.block[cell + 1] = value.buffer_info()
            else:
                self.block[cell] = value
                counters[attribute] = cell
        result = self.entries[name](self.block.buffer_info()[0])
        for attribute, cell in counters.items():
            setattr(owner, attribute, self.block[cell])
        return result != GAVE_UP

    def close(self) -> None:
        self.entries.clear()
        self.code.engine.close()
        self.code.context.close()
