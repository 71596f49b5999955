"""Loops over arrays that numpy cannot express. Each runs as plain Python until compiling it pays."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

# Steps of an inner loop that take Python about as long as loading LLVM does, and as compiling one kernel.
_WORTH_LOADING, _WORTH_COMPILING = 80_000, 15_000


class Kernel:
    """Call it with an estimate of its steps, and then its own arguments. It may write into the arrays among them.

    `smtmdp.compiler` says what its function may contain.
    """

    def __init__(self, function: Callable[..., int]) -> None:
        self.function, self.steps = function, 0
        self._compiled: dict[tuple[Any, ...], Callable[..., int]] = {}

    def __call__(self, steps: int, *args: Any) -> int:
        self.steps += steps
        if self.steps < (_WORTH_COMPILING if "llvmlite.binding" in sys.modules else _WORTH_LOADING):
            return self._interpret(*args)
        types = tuple(arg.dtype if isinstance(arg, np.ndarray) else isinstance(arg, float) for arg in args)
        if types not in self._compiled:
            from smtmdp.compiler.machine import CompiledFunction, NoMachineCode

            try:
                self._compiled[types] = CompiledFunction(self.function, args)
            except NoMachineCode:
                self._compiled[types] = self._interpret
        return self._compiled[types](*args)

    def _interpret(self, *args: Any) -> int:
        return self.function(*(arg.data if isinstance(arg, np.ndarray) else arg for arg in args))
