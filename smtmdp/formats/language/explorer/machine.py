"""The kernel as machine code, compiled by LLVM in this process. Only large models load this module."""

import ast
import ctypes
import inspect
from array import array
from typing import Any

import llvmlite.binding as llvm

from smtmdp.formats.language.explorer import kernel, rows, store, tables
from smtmdp.formats.language.explorer.instructions import GAVE_UP, Environment
from smtmdp.formats.language.explorer.translate import translate

_ENTRIES = ("run", "rehash", "remember")
# What changes, or changes its length, after the kernel is made.
_CHANGING = frozenset(
    (
        *("states", "crowded", "offered", "parts", "weighed", "done", "stop", "choices", "edges", "merged", "actions"),
        *("keys", "slots", "old_slots", "memo", "first_choice", "first_edge", "action", "earned", "successor", "entry"),
        "learned",
    )
)


class Machine:
    """It works on the arrays of a `Kernel`, so the two can take turns."""

    def __init__(self, owner: kernel.Kernel, program: str, optimise: bool) -> None:
        classes = [node for module in (store, rows, kernel) for node in ast.parse(inspect.getsource(module)).body]
        bodies = [*(node.body for node in classes if isinstance(node, ast.ClassDef)), ast.parse(program).body]
        methods = {node.name: node for body in bodies for node in body if isinstance(node, ast.FunctionDef)}
        environment = Environment(owner, methods, vars(store) | vars(tables), _CHANGING)
        text = translate(environment, _ENTRIES)
        self.owner, self.cells, self.pinned = owner, environment.cells, environment.pinned
        self.block = store.words(2 * len(self.cells))
        self.context = llvm.create_context()
        self.engine = _compile(text, self.context, optimise)
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
        self.entries = {name: signature(self.engine.get_function_address(f"method.{name}")) for name in _ENTRIES}

    def call(self, name: str) -> bool:
        """Run a method, and tell whether it came to its end."""
        counters = []
        for attribute, cell in self.cells.items():
            value = getattr(self.owner, attribute)
            if isinstance(value, array):
                self.block[cell], self.block[cell + 1] = value.buffer_info()
            else:
                self.block[cell] = value
                counters.append(attribute)
        result = self.entries[name](self.block.buffer_info()[0])
        for attribute in counters:
            setattr(self.owner, attribute, self.block[self.cells[attribute]])
        return result != GAVE_UP

    def close(self) -> None:
        self.entries.clear()
        self.engine.close()
        self.context.close()


def _compile(text: str, context: Any, optimise: bool) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=int(optimise), jit=True)
    module = llvm.parse_assembly(text, context)
    module.triple, module.data_layout = llvm.get_process_triple(), str(target.target_data)
    module.verify()
    if optimise:  # LLVM's full pipeline takes three times as long, and gains little more.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_always_inliner_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, target)
    engine.finalize_object()
    return engine
