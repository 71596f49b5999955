"""The kernel as machine code. Only large models load this module."""

from smtmdp.compiler.expressions import Environment
from smtmdp.compiler.machine import CompiledMethods, NoMachineCode, definitions
from smtmdp.formats.language.explorer import kernel, rows, store, tables

_ENTRIES = ("run", "rehash", "remember")
# What changes, or changes its length, after the kernel is made.
_CHANGING = frozenset(
    (
        *("states", "crowded", "offered", "parts", "weighed", "done", "stop", "choices", "edges", "merged", "actions"),
        *("keys", "slots", "old_slots", "memo", "first_choice", "first_edge", "action", "earned", "successor", "entry"),
        "learned",
    )
)


def compile_kernel(owner: kernel.Kernel, program: str, optimise: bool) -> CompiledMethods | None:
    """The kernel, completed by the program's methods. There is none where LLVM fails."""
    try:
        methods = definitions(store, rows, kernel, program)
        return CompiledMethods(Environment(methods, vars(store) | vars(tables), owner, _CHANGING), _ENTRIES, optimise)
    except NoMachineCode:
        return None
