"""Two ways to solve x = b + Px, one strongly connected component after another. Each gives up, with 0, if it is slow.

Component c has the nodes `order[first_node[c] : first_node[c + 1]]`, and comes after all that it leads to.
"""

from typing import Any

from smtmdp.solver.analysis.kernels import Kernel


@Kernel
def eliminate(
    first_node: Any,
    order: Any,
    position: Any,
    first: Any,
    target: Any,
    probability: Any,
    solution: Any,
    row: Any,
    first_kept: Any,
    kept_column: Any,
    kept_entry: Any,
    effort: int,
) -> int:
    """Gaussian elimination, in place. `row` is all zero, and the `kept` arrays are room for the eliminated rows."""
    for component in range(len(first_node) - 1):
        start, end, used = first_node[component], first_node[component + 1], 0
        for here in range(start, end):
            node, low, high = order[here], here, here
            total = solution[node]
            for edge in range(first[node], first[node + 1]):
                column = position[target[edge]]
                if column < start:
                    total += probability[edge] * solution[target[edge]]
                else:
                    row[column] += probability[edge]
                    low, high = min(low, column), max(high, column)
            for column in range(low, here):
                factor = row[column]
                if factor > 0:
                    row[column] = 0.0
                    total += factor * solution[order[column]]
                    for kept in range(first_kept[column], first_kept[column + 1]):
                        row[kept_column[kept]] += factor * kept_entry[kept]
                        high = max(high, kept_column[kept])
                    effort -= first_kept[column + 1] - first_kept[column]
            leaving, row[here] = 1 - row[here], 0.0
            effort -= high - low
            if effort < 0 or used + high - here > len(kept_entry) or not leaving > 0:
                return 0
            solution[node], first_kept[here] = total / leaving, used
            for column in range(here + 1, high + 1):
                if row[column] > 0:
                    kept_column[used], kept_entry[used], row[column] = column, row[column] / leaving, 0.0
                    used += 1
            first_kept[here + 1] = used
        for back in range(2, end - start + 1):
            for kept in range(first_kept[end - back], first_kept[end - back + 1]):
                solution[order[end - back]] += kept_entry[kept] * solution[order[kept_column[kept]]]
    return 1


@Kernel
def relax(
    first_node: Any, order: Any, first: Any, target: Any, probability: Any, constant: Any, solution: Any, visits: int
) -> int:
    """Gauss-Seidel. Sweeps that gain little use up the `visits` to nodes."""
    for component in range(len(first_node) - 1):
        size = first_node[component + 1] - first_node[component]
        sweeps, earlier = 0, 1e308
        while True:
            change, largest, looping = 0.0, 0.0, size > 1
            for position in range(first_node[component], first_node[component + 1]):
                node = order[position]
                total = constant[node]
                for edge in range(first[node], first[node + 1]):
                    total += probability[edge] * solution[target[edge]]
                    looping = looping or (target[edge] == node and probability[edge] > 0)
                change, largest = max(change, abs(total - solution[node])), max(largest, abs(total))
                solution[node] = total
            if not looping or change <= 4e-16 * largest:
                break
            sweeps += 1
            if sweeps == 10:
                if change > earlier / 4:
                    visits -= 10 * size
                if visits < 0 or not change < 1e300:
                    return 0
                sweeps, earlier = 0, change
    return 1
