"""Storm's and Momba's reading of a JANI model, in the terms of the tests' evaluator.

Both compute in doubles, which hold the generator's numbers exactly.
"""

import json
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

from support.jani_evaluator import Evaluator, Meaning

Outline = dict[str, Any]  # a meaning as JSON, in one order


def outline(meaning: Meaning, with_rewards: bool = True) -> Outline:
    def name(state: frozenset[tuple[str, int]]) -> str:
        return ",".join(f"{variable}={value}" for variable, value in sorted(state))

    states = {}
    for state, choices in meaning.choices.items():
        rows = [
            [action, sorted([name(target), str(p)] for target, p in row), str(reward) if with_rewards else ""]
            for action, row, reward in choices.elements()
        ]
        states[name(state)] = [str(meaning.exit_rewards[state]) if with_rewards else "", sorted(rows)]
    return {"initial": sorted(map(name, meaning.initial)), "states": states}


def storm(evaluator: Evaluator) -> Outline:
    import stormpy

    source, properties = stormpy.parse_jani_model_from_string(json.dumps(evaluator.document))
    options = stormpy.BuilderOptions(properties)
    options.set_build_choice_labels()
    options.set_build_state_valuations()
    options.set_exploration_checks()
    model = stormpy.build_model[float](source, options=options)
    columns = {
        name: [v["initial-value"]] * model.nr_states for name, v in evaluator.variables.items() if "initial-value" in v
    }
    for variable in model.state_valuations.get_all_variables():
        if variable.name not in evaluator.resting:
            columns[variable.name] = model.state_valuations.get_values_states(variable)
    columns = {name: column for name, column in columns.items() if name not in evaluator.resting}
    states = [frozenset((name, column[state]) for name, column in columns.items()) for state in range(model.nr_states)]
    on_steps, on_exit = (model.reward_models[entry.get_raw_formula().reward_name] for entry in properties)

    choices: dict[Any, Counter[Any]] = {state: Counter() for state in states}
    first = model.nondeterministic_choice_indices
    for state in set(range(model.nr_states)) - set(model.labeling.get_states("deadlock")):
        for choice in range(first[state], first[state + 1]):
            entries = model.transition_matrix.get_row(choice)
            row = frozenset((states[entry.column], Fraction(entry.value)) for entry in entries)
            reward = on_steps.state_action_rewards[choice] if on_steps.has_state_action_rewards else 0
            action = "".join(model.choice_labeling.get_labels_of_choice(choice))
            choices[states[state]][action, row, Fraction(reward)] += 1
    earned = map(Fraction, on_exit.state_rewards) if on_exit.has_state_rewards else [0] * len(states)
    return outline(Meaning({states[s] for s in model.initial_states}, choices, dict(zip(states, earned, strict=True))))


def for_momba(evaluator: Evaluator) -> Evaluator:
    """Momba's engine has no ⇒ and needs one initial state, so it gets the model from its first."""

    def rewritten(part: dict[str, Any]) -> dict[str, Any]:
        part.pop("restrict-initial", None)
        if part.get("op") == "⇒":
            return {"op": "∨", "left": {"op": "¬", "exp": part["left"]}, "right": part["right"]}
        return part

    plain = Evaluator(json.loads(json.dumps(evaluator.document), object_hook=rewritten))
    for name, variable in plain.variables.items():
        variable.setdefault("initial-value", len(name) % 3)
    for automaton in plain.automata:
        del automaton["initial-locations"][1:]
    return plain


def momba(evaluator: Evaluator) -> Outline:
    """Its explorer has no rewards."""
    from momba import engine, jani

    network = jani.load_model(json.dumps(evaluator.document | {"properties": []}))
    automata = {automaton["name"]: automaton for automaton in evaluator.automata}

    def valuation(state: Any) -> frozenset[tuple[str, int]]:
        values = {name: value.as_int for name, value in state.global_env.items()}
        for instance, location in state.locations.items():
            own = instance.automaton.name
            values |= {f"{own}_{name}": value.as_int for name, value in state.get_local_env(instance).items()}
            values |= evaluator.place(automata[own], location.name)
        return frozenset(values.items())

    waiting = list(engine.Explorer.new_discrete_time(network).initial_states)
    initial, choices = set(map(valuation, waiting)), dict[Any, Counter[Any]]()
    while waiting:
        state = waiting.pop()
        if valuation(state) in choices:
            continue
        own = choices[valuation(state)] = Counter()
        for transition in state.transitions:
            row: dict[Any, Fraction] = defaultdict(Fraction)
            for destination in transition.destinations.support:
                row[valuation(destination.state)] += Fraction(destination.probability)
                waiting.append(destination.state)
            own[transition.action.action_type.label if transition.action else "", frozenset(row.items()), 0] += 1
    return outline(Meaning(initial, choices, {}), with_rewards=False)
