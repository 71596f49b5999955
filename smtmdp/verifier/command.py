"""The command: read the folder, verify, and say what was proved."""

import json
import sys
from pathlib import Path
from typing import Any

from .automata import Automaton
from .certificates import is_listed, verify
from .rules import Invalid, Unreadable
from .syntax import TOKEN


def main(arguments: list[str]) -> int:
    """The exit status is 0 for a valid certificate, 1 for an invalid one, and 2 for unreadable input."""
    if len(arguments) != 1 or arguments[0].startswith("-"):
        say("usage: python3 -I -S FOLDER/verify FOLDER   (it holds model.json and certificate.json)", sys.stderr)
        return 2
    folder = Path(arguments[0])
    sys.set_int_max_str_digits(0)
    try:
        certificate = read_json(folder / "certificate.json", float)
        claim = verify(read_json(folder / "model.json", str), certificate, folder)
    except Invalid as error:
        say(f"invalid: {error}")
        if is_listed(certificate):
            say("(This proof takes states and actions in the order in which model.json lists them.)")
        return 1
    except (Unreadable, RecursionError, MemoryError) as error:
        say(f"unreadable: {error or 'the memory ran out'}", sys.stderr)
        return 2
    model = claim.model
    say(f"valid: the certificate proves this answer on model.json, which has {len(model.names)} states")
    say(f"query: {without_comments(certificate['query'])}")
    say(f"answer: {json.dumps(certificate['answer'], ensure_ascii=False)}")
    say(f"from: {' and '.join(model.names[state] for state in model.initial[:5])}{' ...' if model.initial[5:] else ''}")
    if claim.is_finite_memory:
        say("The answer is about finite-memory strategies.")
    for trusted in claim.trusted:
        show(trusted)
    return 0


def read_json(path: Path, decimal: type) -> Any:
    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("an object has a key twice")
        return dict(pairs)

    try:
        return json.loads(path.read_bytes(), object_pairs_hook=without_duplicates, parse_float=decimal)
    except (OSError, ValueError) as error:
        raise Unreadable(f"{path}: {error}") from None


def without_comments(query: str) -> str:
    """On one line and without its name, so that nothing can pose as the query."""
    tokens = [match for match in TOKEN.finditer(query) if match[1]]
    tokens = tokens[2:] if tokens[1:] and tokens[1][1] == ":" else tokens
    ends = [tokens[0].start(), *(token.end() for token in tokens)]
    return "".join(
        token[1] if token.start() == end else " " + token[1] for token, end in zip(tokens, ends, strict=False)
    )


def show(trusted: Automaton) -> None:
    say(f"NOT CHECKED: that this automaton accepts exactly the paths that satisfy {trusted.path}")
    say("  It starts in state 0, and accepts if the highest priority that recurs is even.")
    for state, (priority, edges) in enumerate(zip(trusted.priorities, trusted.edges, strict=True)):
        say(f"  state {state}, priority {priority}")
        for guard, successor in edges:
            literals = [f"{'!' if i < 0 else ''}{trusted.atoms[abs(i) - 1]}" for i in sorted(guard, key=abs)]
            say(f"    to {successor} if {' & '.join(literals) or 'true'}")


def say(line: str, stream: Any = None) -> None:
    """Names from the files cannot break the line, move the cursor, or fail to be encoded."""
    stream = stream or sys.stdout
    shown = "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)
    print(shown.encode(stream.encoding, "backslashreplace").decode(stream.encoding), file=stream)
