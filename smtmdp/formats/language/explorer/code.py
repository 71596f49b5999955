"""From terms to expressions in the kernel's subset of Python. They hold numbers only, and no text of the model's."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from smtmdp.base.errors import LimitExceeded
from smtmdp.core.expression.operators import COMPARISONS, FOLDING
from smtmdp.core.expression.terms import BOOL, INT, REAL, Term
from smtmdp.formats.language.explorer.fractions import without_fractions
from smtmdp.formats.language.explorer.layout import LARGEST, Field, Layout
from smtmdp.formats.language.explorer.numbers import Numbers

MAX_OPERATIONS = 10_000_000  # in one evaluation; formulas that use one another can double them at each level
_LONG, _DEEP = 300, 12  # from where on an expression gets a method of its own


@dataclass(frozen=True)
class Code:
    text: str
    depth: int = 0
    cost: int = 1


def number(value: int) -> str:
    return str(int(value)) if abs(value) <= LARGEST else hex(value)  # Python limits the digits of decimals.


class Coder:
    """A truth value is 0 or 1, and a real is an index of `numbers`. The word k of the state is the local `wk`."""

    def __init__(self, layout: Layout, numbers: Numbers) -> None:
        self.layout, self.numbers = layout, numbers
        self.methods: dict[str, str] = {}  # parameters and body -> name
        self._known: dict[Term, Code] = {}
        self._boxing = numbers.site(lambda value, _: numbers.index(value))

    def method(self, lines: Iterable[str], parameter: str = "", name: str = "") -> str:
        """Define a method, unless there is an equal one, and give its name."""
        body = "".join(f"\n {line}" for line in lines) or "\n pass"
        loads = "".join(f"\n w{word} = self.now[{word}]" for word in sorted(set(re.findall(r"\bw(\d+)", body))))
        text = f"(self, {parameter}):{f'  # {name}' if name else ''}{loads}{body}"
        return self.methods.setdefault(text, name or f"part{len(self.methods)}")

    def source(self) -> str:
        return "\n".join(f"def {name}{text}" for text, name in self.methods.items())

    def text(self, term: Term, type: str) -> str:
        return self.typed(term, type).text

    def typed(self, term: Term, type: str) -> Code:
        if (term.type, type) != (INT, REAL):
            return self.code(term)
        if term.op == "literal":
            return Code(str(self.numbers.index(term.value)))
        return self.join(f"self.calculate({self._boxing}, {{}}, 0)", self.code(term))

    def code(self, term: Term) -> Code:
        if term not in self._known:
            for part in term.walk(self._known):
                self._known[part] = self._translate(without_fractions(part))
            if self._known[term].cost > MAX_OPERATIONS:
                problem = f"with its formulas written out, this is past the limit of {MAX_OPERATIONS:,} operations"
                raise LimitExceeded(f"{term.at}: {problem}")
        return self._known[term]

    def join(self, pattern: str, *parts: Code) -> Code:
        text, cost = pattern.format(*(part.text for part in parts)), 1 + sum(part.cost for part in parts)
        depth = 1 + max(part.depth for part in parts)
        if len(text) > _LONG or depth > _DEEP:
            return Code(f"self.{self.method([f'return {text}'])}()", 0, cost)
        return Code(text, depth, cost)

    def _translate(self, term: Term) -> Code:
        if term.op == "literal":
            return Code(str(self.numbers.index(term.value)) if term.type == REAL else f"({number(term.value)})")
        if term.op == "variable":
            return Code(_read(self.layout.fields[term.value]))
        if term.op == "fail":
            return Code(f"self.refuse({self.numbers.refusal(term.at, lambda _: term.value)}, 0)")
        if term.op == "?":
            return self._cases(term)
        if term.op in ("&", "|"):
            parts = self._conjuncts(term.args) if term.op == "&" else [self.code(arg) for arg in term.args]
            return self.join("(" + (" and " if term.op == "&" else " or ").join(["{}"] * len(parts)) + ")", *parts)
        parts = [self.code(arg) for arg in term.args]
        if term.type != REAL and all(arg.type != REAL for arg in term.args) and term.op != "pow":
            return self._on_integers(term, parts)
        result, type = parts[0], term.args[0].type
        if len(parts) == 1:
            return self.join(f"self.calculate({self.numbers.operation(term, [type])}, {{}}, 0)", result)
        for arg, part in zip(term.args[1:], parts[1:], strict=True):
            site = self.numbers.operation(term, [type, arg.type])
            result, type = self.join(f"self.calculate({site}, {{}}, {{}})", result, part), term.type
        return result

    def _on_integers(self, term: Term, parts: Sequence[Code]) -> Code:
        if term.op in FOLDING:
            pattern = f"({{}} {term.op} {{}})" if term.op in ("+", "*") else f"{term.op}({{}}, {{}})"
            while len(parts) > 1:  # in a balanced tree
                pairs = [parts[start : start + 2] for start in range(0, len(parts), 2)]
                parts = [self.join(pattern, *pair) if pair[1:] else pair[0] for pair in pairs]
            return parts[0]
        if term.op in COMPARISONS:
            return self.join(f"({{}} {'==' if term.op == '=' else term.op} {{}})", *parts)
        if term.op in ("%", "mod"):
            divisor = term.args[1]
            if term.op == "mod" and divisor.op == "literal" and divisor.value > 0:
                return self.join("({} % {})", *parts)
            site = self.numbers.operation(term, [INT, INT])
            plain = "right > 0" if term.op == "mod" else "right > 0 and left >= 0"
            body = [f"return left % right if {plain} else self.calculate({site}, left, right)"]
            return self.join(f"self.{self.method(body, 'left, right')}({{}}, {{}})", *parts)
        patterns = {"!": "(not {})", "negate": "(-{})", "sgn": "max(-1, min(1, {}))", "//": "({} // {})"}
        if term.op == "abs":
            return self.join(f"self.{self.method(['return max(value, -value)'], 'value')}({{}})", *parts)
        return self.join(patterns[term.op], *parts)

    def _cases(self, term: Term) -> Code:
        tests = [self.code(condition) for condition in term.args[:-1:2]]
        values = [self.typed(value, term.type) for value in (*term.args[1::2], term.args[-1])]
        cost = sum(test.cost for test in tests) + max(value.cost for value in values)
        if len(tests) == 1:
            inline = self.join("({} if {} else {})", values[0], tests[0], values[1])
            return Code(inline.text, inline.depth, cost)
        lines = [f"if {test.text}: return {value.text}" for test, value in zip(tests, values, strict=False)]
        return Code(f"self.{self.method([*lines, f'return {values[-1].text}'])}()", 0, cost)

    def _conjuncts(self, terms: Sequence[Term]) -> list[Code]:
        """Neighbours that compare variables with constants are tested at once, a word at a time."""
        parts: list[Code] = []
        for simple, group in itertools.groupby(terms, lambda term: self._pinned(term) is not None):
            if not simple:
                parts += map(self.code, group)
                continue
            masks: dict[int, int] = {}
            wanted: dict[int, int] = {}
            for field, value in filter(None, map(self._pinned, group)):
                mask, bits = field.mask << field.shift, int(field.bits(value))
                if masks.get(field.word, 0) & mask and wanted[field.word] & mask != bits:
                    parts.append(Code("0"))
                masks[field.word] = masks.get(field.word, 0) | mask
                wanted[field.word] = wanted.get(field.word, 0) | bits
            parts += [Code(f"(w{word} & {mask} == {wanted[word]})") for word, mask in masks.items()]
        return parts

    def _pinned(self, term: Term) -> tuple[Field, int] | None:
        """The field and its value, if the term says just that the field has this value."""
        subject, value = term, 1
        if term.op == "!":
            subject, value = term.args[0], 0
        elif term.op == "=" and term.args[1].op == "literal" and term.args[1].type in (BOOL, INT):
            subject, value = term.args[0], int(term.args[1].value)
        if subject.op != "variable" or subject.type == REAL:
            return None
        field = self.layout.fields[subject.value]
        return (field, value) if field.low <= value <= field.high else None


def _read(field: Field) -> str:
    if field.mask == -1:
        return f"w{field.word}"
    bits = f"(w{field.word}{f' >> {field.shift}' if field.shift else ''} & {field.mask})"
    return f"({bits} + {field.base})" if field.base else bits
