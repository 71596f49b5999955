"""Loops over arrays that numpy cannot express. They run as plain Python until compiling them with numba pays."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

_WORTH_COMPILING = 1_500_000  # steps of an inner loop that take Python about as long as loading numba
_PATIENCE = 0.6  # seconds in interpreted kernels, after which the same holds


class Kernel:
    """Call it with an estimate of its steps, and then its own arguments. It may write into the arrays among them."""

    interpreted: ClassVar[float] = 0.0
    loaded: ClassVar[bool] = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    @classmethod
    def compiles(cls, steps: int) -> bool:
        if steps > _WORTH_COMPILING or (cls.interpreted > _PATIENCE and steps > 5000):
            cls.loaded = True
        return cls.loaded and steps > 5000

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        import numba

        try:
            return numba.njit(self.function, cache=True)
        except RuntimeError:  # There is no folder to keep the compiled code in.
            return numba.njit(self.function)

    def __call__(self, steps: int, *args: Any) -> Any:
        if Kernel.compiles(steps):
            return self.compiled(*args)
        start = time.monotonic()
        result = self.function(*(memoryview(arg) if isinstance(arg, np.ndarray) else arg for arg in args))  # type: ignore[arg-type]
        if steps > 5000:
            Kernel.interpreted += time.monotonic() - start
        return result
