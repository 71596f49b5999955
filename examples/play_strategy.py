"""Play a strategy in the compact format of docs/strategies.md. `play` needs only the standard library."""

import random
from collections import defaultdict
from fractions import Fraction
from pathlib import Path


def draw(options):
    return random.choices(options, [Fraction(option["probability"]) for option in options])[0]


def play(document, state):
    """Yield each action, and be sent each next state."""
    part = draw(document["parts"])
    rules = {(rule["state"], rule["memory"]): rule for rule in part["rules"]}
    left = {key: Fraction(rule["quota"]) for key, rule in rules.items() if "quota" in rule}
    memory, steps, leg, waited = part["initial"], 0, None, 0
    present = {(state, memory): Fraction(1)}
    while True:
        rule = rules[state, memory]
        while "until" in rule and steps >= int(rule["until"]):
            rule = rules[state, rule["then"]]
        spent = {key: min(mass, left[key]) for key, mass in present.items() if key in left}
        if "quota" in rule:
            over = random.random() >= spent[state, memory] / present[state, memory]
        elif "leg" in rule:
            over = rule["leg"] == leg and waited == int(rule["patience"])
        else:
            over = "then" in rule and "until" not in rule and steps >= int(part["counter"])
        rule = rules[state, rule["then"]] if over else rule
        leg, waited = rule.get("leg"), waited + 1 if rule.get("leg") == leg else 1
        move = draw(rule["moves"])

        present = defaultdict(Fraction)  # Only quotas need this paragraph.
        for key, amount in spent.items():
            left[key] -= amount
            for own in rules[key]["moves"] if amount else ():
                for successor, chance in own["chances"].items():
                    mass = amount * Fraction(own["probability"]) * Fraction(chance)
                    present[successor, own["next"][successor]] += mass

        state = yield move["action"]
        memory, steps = move["next"][state], steps + 1


if __name__ == "__main__":
    import smtmdp

    model = smtmdp.load(Path(__file__).with_name("gameshow.json"))
    goals = {"counter": 'P>=0.999 [ F "bike" ]', "quota": 'P>=1/3+1e-30 [ F "bike" ], P>=1-1e-30 [ F "board" ]'}
    for name, terms in goals.items():
        document = smtmdp.solve(model, f"multi(A [ parity ], {terms})").strategy.to_dict(compact=True)
        robot = play(document, "start")
        pair = {"pair1": "first", "pair2": "second"}[next(robot)]
        assert robot.send(pair) == "red"
        assert any(robot.send(pair) == "green" for _ in range(100_000))  # However the dice fall, it gives up.
        print(f"With a {name}, it rolls red and at last gives up.")
