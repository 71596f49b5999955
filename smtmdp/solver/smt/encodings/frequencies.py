"""The frequency encoding: the best long-run average of each end component, from both sides at once."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from smtmdp.base.rationals import Array, vector
from smtmdp.base.values import Values
from smtmdp.solver.analysis.cruises import Components
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.smt.encodings.formula import Formula, value_in
from smtmdp.solver.smt.encodings.occupation import Terms


class BestFrequencies:
    """Frequencies y earn an average g in each component, and a bias h shows that nothing earns more.

    By the duality of linear programming it is always satisfiable. `rates` has a number per row of the components.
    """

    def __init__(self, formula: Formula, components: Components, rates: Array) -> None:
        make, arena, rows = formula.make, components.arena, components.rows
        self.formula, self.components = formula, components
        self.frequency = [formula.nonnegative("y", choice) for choice in rows.choice.tolist()]
        self.average = [formula.real("g", label) for label in range(components.count)]
        self.bias = [formula.real("h", state) for state in components.states.tolist()]
        balance: dict[int, Terms] = defaultdict(list)
        earned: dict[int, Terms] = defaultdict(list)
        for choice, node, rate, y in zip(rows.choice, rows.row_node, rates, self.frequency, strict=True):
            label, carried = components.label[node], [(1, self.bias[node])]
            earned[label].append((rate, y))
            balance[node].append((-1, y))
            for successor, probability in arena.distribution(choice):
                balance[components.node[successor]].append((probability, y))
                carried.append((-probability, self.bias[components.node[successor]]))
            formula.require(make.GE(formula.linear([(1, self.average[label]), *carried]), formula.number(rate)))
        for terms in balance.values():
            formula.require(make.Equals(formula.linear(terms), formula.zero))
        for label, terms in earned.items():
            formula.require(make.Equals(formula.linear((1, y) for _, y in terms), formula.number(1)))
            formula.require(make.Equals(formula.linear(terms), self.average[label]))

    def policy_in(self, model: Mapping[str, Any]) -> Array:
        """The most frequent row of each node. Where the frequencies are positive, that has the best average."""
        return best_rows(_values_in(model, self.frequency).numerators, self.components.rows.first_row)[1]

    def ceiling_in(self, model: Mapping[str, Any]) -> tuple[Values, Values]:
        return _values_in(model, self.average), _values_in(model, self.bias)


def _values_in(model: Mapping[str, Any], variables: list[Any]) -> Values:
    return Values.of(vector(value_in(model, variable) for variable in variables))
