"""Where the paths of a graph are after exactly so many steps. The sets come to repeat, so any number will do."""

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import gather, intern
from smtmdp.solver.analysis.graphs import adjacency


class Layers:
    """The paths start in node 0. Layers are worked out up to step `last`, unless they get past `most` nodes in all."""

    def __init__(self, size: int, sources: Array, targets: Array, last: int, most: int) -> None:
        first, following = adjacency(size, sources, targets)
        self.last, self.complete = last, True
        self._layers: list[Array] = []
        self._loop = 0  # the layer that comes after the last one
        layer, seen, total = np.zeros(1, dtype=np.int64), dict[bytes, int](), 0
        while len(self._layers) <= last:
            clock.tick()
            key = layer.tobytes()
            if key in seen:
                self._loop = seen[key]
                break
            total += len(layer)
            if total > most:
                self.complete = False
                break
            seen[key] = len(self._layers)
            self._layers.append(np.frombuffer(key, dtype=np.int64))
            layer = intern(following[gather(first, layer)[0]])[0].astype(np.int64)

    def at(self, step: int) -> Array:
        if step >= len(self._layers):
            step = self._loop + (step - self._loop) % (len(self._layers) - self._loop)
        return self._layers[step]

    def total(self) -> int:
        """The sizes of all layers together."""
        sizes = list(map(len, self._layers))
        rounds, rest = divmod(self.last + 1 - len(sizes), len(sizes) - self._loop)
        return sum(sizes) + rounds * sum(sizes[self._loop :]) + sum(sizes[self._loop : self._loop + rest])
