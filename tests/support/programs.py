"""Seeded PRISM programs, and a plain reading of them that shares no code with the package.

An expression is an int, a bool, a Fraction, a name, or a tuple of an operator and its operands.
"""

import itertools
import math
import operator
from dataclasses import dataclass
from fractions import Fraction

BINDING = {"?": 0, "=>": 1, "<=>": 2, "|": 3, "&": 4, "!": 5, "=": 6, "!=": 6, "<": 7, "<=": 7, ">": 7, ">=": 7}
BINDING |= {"+": 8, "-": 8, "*": 9, "/": 9, "^": 10, "neg": 11}
EAGER = {
    "<=>": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: Fraction(a) / b,
    "^": operator.pow,
    "pow": operator.pow,
    "!": operator.not_,
    "neg": operator.neg,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda a: math.floor(a + Fraction(1, 2)),
    "mod": lambda a, b: a - b * math.floor(Fraction(a, b)),
}


class OutOfRange(ArithmeticError):
    pass


def value(e, state):
    if not isinstance(e, tuple):
        return state[e] if isinstance(e, str) else e
    op, *args = e
    if op == "?":
        return value(args[1] if value(args[0], state) else args[2], state)
    if op in ("&", "|", "=>"):
        first = value(args[0], state)
        return value(args[1], state) if first != (op == "|") else op != "&"
    return EAGER[op](*(value(arg, state) for arg in args))


def text(e, bracketed, least=0):
    """With only the brackets that PRISM's precedences need, unless all are asked for."""
    if isinstance(e, Fraction):
        return str(float(e))
    if not isinstance(e, tuple):
        return f"({e})" if isinstance(e, int) and e < 0 else str(e).lower()
    op, *args = e
    if op not in BINDING:
        return f"{op}({', '.join(text(arg, bracketed) for arg in args)})"
    level = BINDING[op]
    if op == "?":
        written = f"{text(args[0], bracketed, 1)} ? {text(args[1], bracketed, 1)} : {text(args[2], bracketed)}"
    elif len(args) == 1:
        written = ("!" if op == "!" else "-") + text(args[0], bracketed, level)
    else:
        left, right = (level + 1, level) if op in ("=>", "^") else (level, level + 1)
        written = f"{text(args[0], bracketed, left)} {op} {text(args[1], bracketed, right)}"
    return f"({written})" if bracketed or level < least else written


class Generator:
    """If `portable`, it keeps to what Storm gets right, and to programs without faults."""

    def __init__(self, random, portable):
        self.random, self.portable = random, portable
        self.ranges = {}

    def pick(self, *options):
        return self.random.choice(options)

    def variable(self, boolean):
        names = [name for name, ends in self.ranges.items() if (ends is None) == boolean]
        return self.random.choice(names) if names else True if boolean else 1

    def whole(self, depth):
        if depth <= 0:
            return self.pick(self.variable(False), self.variable(False), self.random.randint(-2, 3))
        a, b = self.whole(depth - 1), self.whole(depth - 2)
        op = self.pick("+", "-", "*", "min", "max", "?", "neg", "floor", "ceil", "mod", "round", "pow", "^", "huge")
        if op in ("floor", "ceil") or (op == "round" and not self.portable):
            return op, ("/", a, self.pick(2, 4)) if self.portable else self.real(depth - 1)
        if op == "?":
            return op, self.truth(depth - 1), a, b
        if op in ("+", "-", "*", "min", "max") or self.portable:
            return op if op in ("+", "-", "*", "min", "max") else "+", a, b
        if op == "huge":
            return "mod", ("*", ("*", a, 2**62 + 1), ("+", b, 3**30)), 7
        if op == "mod":
            return op, a, self.pick(2, 3, ("max", 1, b))
        return (op, a) if op == "neg" else (op, a, self.pick(0, 2, 3, ("mod", b, 3)))

    def real(self, depth):
        if depth <= 0:
            return self.pick(self.whole(0), Fraction(self.random.randint(0, 30), 10))
        a, b = self.real(depth - 1), self.real(depth - 2)
        op = self.pick("+", "-", "*", "min", "max", "/", "/", "guarded", "?", "neg")
        if op == "guarded":
            return "?", ("=", b, 0), 1, ("/", a, b)
        if op == "?":
            return op, self.truth(depth - 1), a, b
        return (op, a) if op == "neg" else (op, a, self.pick(2, 3, -7) if op == "/" else b)

    def truth(self, depth):
        number = self.whole if self.portable or self.random.random() < 0.6 else self.real
        op = self.pick("=", "!=", "<", "<=", ">", ">=", "variable", *("&", "&", "|", "|", "!", "=>", "<=>") * depth)
        if op == "variable":
            return self.variable(True)
        if op not in ("&", "|", "!", "=>", "<=>"):
            return op, number(depth), number(depth - 1)
        if op == "!":
            return op, self.truth(depth - 1)
        return "=" if self.portable and op == "<=>" else op, self.truth(depth - 1), self.truth(depth - 1)

    def update(self, own):
        assignments = {}
        for name in self.random.sample(own, self.random.randint(min(1, len(own) - 1), len(own))):
            if self.ranges[name] is None:
                assignments[name] = self.pick(True, ("!", name), self.truth(1))
                continue
            low, high = self.ranges[name]
            new = self.pick(("+", name, 1), self.whole(2), self.whole(3))
            kept = [self.random.randint(low, high), ("max", low, ("min", high, new))]
            wrapped = [("+", low, ("mod", new, high - low + 1))] * 2
            faulty = not self.portable and self.random.random() < 0.01
            unsafe = [new, ("mod", 1, ("*", name, name))]
            assignments[name] = self.pick(*(unsafe if faulty else kept if self.portable else kept + wrapped))
        return assignments

    def command(self, own):
        share = ("/", ("max", 0, ("min", 4, self.whole(1))), 4)
        tenths = [Fraction(1, 10), 0, Fraction(7, 10), ("/", 1, 5)]
        row = self.pick([1], [("/", 1, 3), ("/", 2, 3)], tenths, [share, ("-", 1, share)])
        guard = self.pick(True, self.truth(0), self.truth(1), self.truth(2))
        return self.pick("", "", "a", "b", "c"), guard, [(probability, self.update(own)) for probability in row]

    def program(self):
        owners = [[f"v{m}{k}" for k in range(self.random.randint(1, 2))] for m in range(self.random.randint(1, 3))]
        for name in itertools.chain(*owners):
            low = self.random.randint(-2, 1)
            self.ranges[name] = self.pick(None, (low, low + 2), (low, low + 3))
        modules = [(own, [self.command(own) for _ in range(self.random.randint(1, 4))]) for own in owners]
        actions = [None, "", *sorted({command[0] for _, commands in modules for command in commands})]
        rewards = [(self.pick(*actions), self.truth(1), (self.whole if self.portable else self.real)(1)) for _ in "123"]
        return Program(self.random.random() < 0.25, self.ranges, modules, self.truth(3), rewards)


@dataclass
class Program:
    chain: bool
    ranges: dict
    modules: list
    label: object
    rewards: list

    def text(self, bracketed):
        lines = ["dtmc" if self.chain else "mdp"]
        for number, (own, commands) in enumerate(self.modules):
            lines.append(f"module m{number}")
            lines += [f"{v} : {'[{}..{}]'.format(*self.ranges[v]) if self.ranges[v] else 'bool'};" for v in own]
            for action, guard, updates in commands:
                written = [
                    f"{text(p, bracketed, 1)} : "
                    + (" & ".join(f"({name}'={text(e, bracketed)})" for name, e in update.items()) or "true")
                    for p, update in updates
                ]
                lines.append(f"[{action}] {text(guard, bracketed)} -> {' + '.join(written)};")
            lines.append("endmodule")
        lines += [f'label "l" = {text(self.label, bracketed)};', 'rewards "r"']
        for action, guard, amount in self.rewards:
            head = "" if action is None else f"[{action}]"
            lines.append(f"{head} {text(guard, bracketed, 1)} : {text(amount, bracketed)};")
        return "\n".join([*lines, "endrewards"])

    def steps(self, state):
        """The enabled commands that go together, in the documented order."""
        actions = dict.fromkeys(command[0] for _, commands in self.modules for command in commands)
        users = {a: [commands for _, commands in self.modules if any(c[0] == a for c in commands)] for a in actions}
        shared = [action for action in actions if action and len(users[action]) > 1]
        for _, commands in self.modules:
            yield from ((c,) for c in commands if c[0] not in shared and value(c[1], state))
        for action in shared:
            yield from itertools.product(
                *([c for c in cs if c[0] == action and value(c[1], state)] for cs in users[action])
            )

    def earned(self, action, state):
        return sum(value(amount, state) for a, guard, amount in self.rewards if a == action and value(guard, state))

    def explore(self):
        """Per state: its name, label and reward, and its choices, each with its action, reward and successors."""
        states = [{name: ends[0] if ends else False for name, ends in self.ranges.items()}]
        numbers, result = {tuple(states[0].values()): 0}, []
        for number, state in enumerate(states):
            choices = []
            for commands in self.steps(state):
                row = {}
                for updates in itertools.product(*(command[2] for command in commands)):
                    probability = math.prod(value(p, state) for p, _ in updates)
                    if probability:
                        after = state | {name: value(e, state) for _, update in updates for name, e in update.items()}
                        if any(ends and not ends[0] <= after[name] <= ends[1] for name, ends in self.ranges.items()):
                            raise OutOfRange
                        if numbers.setdefault(tuple(after.values()), len(states)) == len(states):
                            states.append(after)
                        successor = numbers[tuple(after.values())]
                        row[successor] = row.get(successor, 0) + probability
                choices.append((commands[0][0], self.earned(commands[0][0], state), sorted(row.items())))
            if self.chain and choices:
                share, row = Fraction(1, len(choices)), {}
                for successor, probability in itertools.chain(*(choice[2] for choice in choices)):
                    row[successor] = row.get(successor, 0) + share * probability
                choices = [("", share * sum(choice[1] for choice in choices), sorted(row.items()))]
            name = ",".join(f"{variable}={str(held).lower()}" for variable, held in state.items())
            result.append(
                (name, value(self.label, state), self.earned(None, state), choices or [("", 0, [(number, 1)])])
            )
        return result
