"""Gauss-Seidel sweeps over a quotient, one component after another."""

import math
from typing import Any

from smtmdp.solver.analysis.kernels import Kernel


@Kernel
def improve(
    order: Any,
    first_node: Any,
    first_row: Any,
    first_edge: Any,
    target: Any,
    probability: Any,
    reward: Any,
    values: Any,
    policy: Any,
    keep: float,
    tolerance: float,
    noise: float,
    sweeps: int,
) -> bool:
    """Improve values and a policy in place. Tell whether each component came to rest within its sweeps.

    A step goes on with probability `keep`. A row must gain `tolerance`, and the share `noise`, to replace another.
    """
    at_rest = True
    for component in range(len(first_node) - 1):
        moving = True
        for _ in range(sweeps):
            moving, looping = False, False
            for position in range(first_node[component], first_node[component + 1]):
                node = order[position]
                best, best_row, own = -math.inf, -1, 0.0
                for row in range(first_row[node], first_row[node + 1]):
                    score = 0.0
                    for edge in range(first_edge[row], first_edge[row + 1]):
                        score += probability[edge] * values[target[edge]]
                        looping = looping or (target[edge] == node and probability[edge] > 0)
                    score = reward[row] + keep * score
                    if score > best:
                        best, best_row = score, row
                    if row == policy[node]:
                        own = score
                slack = max(tolerance, noise * abs(best))
                if best > own + slack:
                    policy[node], own = best_row, best
                moving = moving or abs(own - values[node]) > slack / 64
                values[node] = own
            if first_node[component + 1] - first_node[component] == 1 and not looping:
                moving = False
            if not moving:
                break
        at_rest = at_rest and not moving
    return at_rest
