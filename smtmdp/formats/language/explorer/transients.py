"""What transient variables stand for in a state."""

from smtmdp.core.expression.terms import INT, Term, apply, convert, literal, variable
from smtmdp.formats.language.network import TRUE, Automaton, Network


def at_location(automaton: Automaton, location: int) -> Term:
    if automaton.location_variable is None or len(automaton.locations) == 1:
        return TRUE
    return apply("=", variable(automaton.location_variable, INT), literal(location))


def values_in_state(network: Network) -> dict[str, Term]:
    """Each transient variable as a term in the others: the value that a current location gives it, or its initial."""
    cases: dict[str, list[Term]] = {declared.name: [] for declared in network.variables if declared.transient}
    for automaton in network.automata:
        for number, location in enumerate(automaton.locations):
            for name, value in location.values.items():
                cases[name] += [at_location(automaton, number), value]
    values = {}
    for declared in network.variables:
        if declared.transient:
            assert declared.initial is not None
            parts = [*cases[declared.name], declared.initial]
            parts[1::2] = [convert(value, declared.type) for value in parts[1::2]]
            values[declared.name] = apply("?", *parts[:-1], convert(parts[-1], declared.type), at=declared.at)
    return values
