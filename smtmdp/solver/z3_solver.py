"""Z3, spoken to in SMT-LIB: text is much faster than its Python terms, and keeps numbers of any size exact."""

import re
import threading
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import z3
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.errors import InternalError, NoAnswer

_CACHED_SIZE = 5000  # characters; campaigns over small models pose the same small formulas again and again
_VALUE = re.compile(r"\((\w+)\s+(?:(true|false)|(\(-\s+)?(?:\(/\s+(\d+)\.0\s+(\d+)\.0\)|(\d+)\.0))")
_local = threading.local()


def satisfy(
    assertions: str, variables: Iterable[str], maximise: str = "", allowance: int = 0
) -> Mapping[str, Any] | None:
    """The values of `variables` in a model of the assertions, or None if there is no model.

    If a variable is named to `maximise`, the model is one in which it is greatest. With an `allowance` of work, in
    Z3's own units, the answer is None too if that runs out.
    """
    run = _cached if len(assertions) < _CACHED_SIZE else _run
    return run(assertions, " ".join(variables), maximise, allowance)


def _run(assertions: str, variables: str, maximise: str, allowance: int) -> Mapping[str, Any] | None:
    clock.tick()
    seconds = clock.remaining()
    timeout = 2**32 - 1 if seconds is None else min(int(seconds * 1000) + 1, 2**32 - 1)
    command = f"(maximize {maximise})(check-sat)" if maximise else "(check-sat-using smt)"
    command = f"(set-option :rlimit {allowance}){command}(set-option :rlimit 0)" if allowance else command
    try:
        verdict = _send(f"(push)(set-option :timeout {timeout})\n{assertions}{command}")
        if allowance and verdict != "sat":
            clock.tick()
            verdict = "unsat"
        if verdict not in ("sat", "unsat"):
            reason = _send("(get-info :reason-unknown)")
            clock.tick()
            if "keyboard" in reason:
                raise KeyboardInterrupt
            raise NoAnswer(f"Z3 gave no answer {reason}; try --engine sparse")
        text = _send(f"(get-value ({variables}))") if verdict == "sat" and variables else ""
        _send("(pop)")
    except BaseException:
        _local.context = None
        raise
    if verdict == "unsat":
        return None
    values = {
        name: truth == "true" if truth else mpq(f"{'-' if minus else ''}{whole or above}/{below or 1}")
        for name, truth, minus, above, below, whole in _VALUE.findall(text)
    }
    if len(values) != len(variables.split()):
        raise InternalError("Z3's model is not in the expected form")
    return values


_cached = lru_cache(maxsize=20_000)(_run)


def _send(commands: str) -> str:
    if getattr(_local, "context", None) is None:
        _local.context = z3.Context()
    try:
        return z3.Z3_eval_smtlib2_string(_local.context.ref(), commands).strip()
    except z3.Z3Exception as error:
        clock.tick()
        raise NoAnswer(f"Z3 failed: {str(error.value)[:200]}") from None
