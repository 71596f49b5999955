"""What the enumerator says before it starts: how many models there are, and roughly how long they will take."""

import time
from dataclasses import replace
from random import Random

from smtmdp.api.solving import solve
from smtmdp.base import clock
from smtmdp.base.errors import plural
from smtmdp.exhaustive.trials import Function, Tester

_COUNTED = 1000  # batches; of more, a sample is counted
_TIMED, _SECONDS = 20, 0.5  # the most models that are timed, and the time after which no more are


def announce(tester: Tester, processes: int | None) -> None:
    """A user's function is not run here, and is taken to solve each query once."""
    bounds, generator = tester.bounds, Random(0)
    batches = [batch for layer in bounds.layers() for batch in layer]
    sample = generator.sample(batches, min(len(batches), _COUNTED))
    shapes = [shape for batch in sample for shape in bounds.shapes(batch)]
    count = len(shapes) * len(batches) // len(sample)
    if isinstance(tester.trial, Function):
        tester = replace(tester, trial=Function("", lambda model, query: solve(model, query) is not None))

    seconds: list[float] = []
    for shape in generator.sample(shapes, min(len(shapes), _TIMED, 2 + count // 100)):
        start = time.process_time()
        tester.try_on(shape)
        seconds.append(time.process_time() - start)
        if sum(seconds[1:]) > _SECONDS:
            break
    typical = seconds[1:] or seconds or [0.0]  # The first one loads the libraries.
    total = count * sum(typical) / len(typical) / (processes or 1)
    models = (
        plural(count, "model") if len(sample) == len(batches) else f"about {round(count, 2 - len(str(count))):,} models"
    )
    clock.know(f"the bounds have {models}")
    clock.announce(f"to test them all takes roughly {_duration(total)}{'' if processes else ' of one worker'}")
    clock.know("")


def _duration(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return plural(round(seconds / length), unit)
    return plural(max(1, round(seconds)), "second")
