"""One parity condition for the conjunction of several, by walking their Zielonka tree.

A node of the tree is an upper bound on the priority of each condition, and accepts if all its bounds are even. Its
children are the largest nodes below it with the opposite status. The memory is a branch. On each step the deepest
node of the branch that admits the step's priorities moves on to its next child, and gives a priority by its depth.
The highest node that does so for ever admits the recurring priorities while none of its children does, so they
have its status.
"""

from collections.abc import Sequence

Bounds = tuple[int, ...]
Branch = tuple[int, ...]  # the child taken at each depth, without trailing zeros


class Conjunction:
    def __init__(self, levels: Sequence[Sequence[int]]) -> None:
        """`levels` lists, in ascending order, the priorities that each condition can give."""
        self._levels = levels
        self._root = tuple(level[-1] for level in levels)
        self._top = 2 * sum(map(len, levels)) + any(bound % 2 for bound in self._root)
        self._children: dict[Bounds, list[Bounds]] = {}

    def step(self, branch: Branch, priorities: Bounds) -> tuple[Branch, int]:
        """The next branch, and the step's priority."""
        node = self._root
        path: list[int] = []
        while children := self.children(node):
            index = branch[len(path)] if len(path) < len(branch) else 0
            if any(p > bound for p, bound in zip(priorities, children[index], strict=True)):
                moved = [*path, (index + 1) % len(children)]
                while moved and moved[-1] == 0:
                    moved.pop()
                return tuple(moved), self._top - len(path)
            node = children[index]
            path.append(index)
        return branch, self._top - len(path)

    def children(self, node: Bounds) -> list[Bounds]:
        if node not in self._children:
            # Each condition's highest priority that is below its bound and has the other parity, or -1.
            lower = [
                max((p for p in level if p < bound and (bound - p) % 2), default=-1)
                for bound, level in zip(node, self._levels, strict=True)
            ]
            if any(bound % 2 for bound in node):
                found = [tuple(low if bound % 2 else bound for bound, low in zip(node, lower, strict=True))]
            else:
                found = [(*node[:i], low, *node[i + 1 :]) for i, low in enumerate(lower)]
            self._children[node] = [child for child in found if -1 not in child]
        return self._children[node]
