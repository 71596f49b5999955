"""Z3, spoken to in SMT-LIB: text is much faster than its Python terms, and keeps numbers of any size exact.

Options are set on the solver at hand. SMT-LIB's `set-option` would change them for the whole process.
"""

import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import z3
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.errors import NoAnswer

_CACHED_SIZE = 5000  # characters; campaigns over small models pose the same small formulas again and again
_NO_TIMEOUT = 2**32 - 1
_local = threading.local()


def satisfy(
    assertions: str, variables: Mapping[str, str], maximise: str = "", allowance: int = 0
) -> Mapping[str, Any] | None:
    """The values of `variables`, each "Bool" or "Real", in a model of the assertions, or None if there is no model.

    If a variable is named to `maximise`, the model is one in which it is greatest. With an `allowance` of work, in
    Z3's own units, the answer is None too if that runs out.
    """
    values = (_cached if len(assertions) < _CACHED_SIZE else _run)(assertions, maximise, allowance)
    if values is None:
        return None
    return {name: values.get(name, False if sort == "Bool" else mpq(0)) for name, sort in variables.items()}


def _run(assertions: str, maximise: str, allowance: int) -> Mapping[str, Any] | None:
    clock.tick()
    if not hasattr(_local, "context"):
        _local.context = z3.Context()
    context, seconds = _local.context, clock.remaining()
    solver = z3.Optimize(ctx=context) if maximise else z3.Tactic("smt", context).solver()
    timeout = _NO_TIMEOUT if seconds is None else min(max(int(seconds * 1000), 0) + 1, _NO_TIMEOUT)
    try:
        solver.set(timeout=timeout, rlimit=allowance)
        solver.from_string(assertions + (f"(maximize {maximise})" if maximise else ""))
        verdict = solver.check()
        if verdict == z3.sat:
            return _values(solver.model())
    except z3.Z3Exception as error:
        del _local.context
        clock.tick()
        if "memory" in str(error.value):
            raise MemoryError from None
        raise NoAnswer(f"Z3 failed: {str(error.value)[:200]}") from None
    if verdict == z3.unknown:
        clock.tick()
        if "keyboard" in solver.reason_unknown():
            raise KeyboardInterrupt
        if not allowance:
            raise NoAnswer(f"Z3 gave no answer ({solver.reason_unknown()}); try the sparse engine")
    return None


_cached = lru_cache(maxsize=20_000)(_run)


def _values(model: Any) -> dict[str, Any]:
    """Of the variables that matter. Z3's Python objects would take longer than a small formula."""
    context, values = model.ctx.ref(), {}
    for position in range(z3.Z3_model_get_num_consts(context, model.model)):
        variable = z3.Z3_model_get_const_decl(context, model.model, position)
        name = z3.Z3_get_symbol_string(context, z3.Z3_get_decl_name(context, variable))
        value = z3.Z3_model_get_const_interp(context, model.model, variable)
        truth = z3.Z3_get_bool_value(context, value)
        values[name] = mpq(z3.Z3_get_numeral_string(context, value)) if truth == z3.Z3_L_UNDEF else truth > 0
    return values
