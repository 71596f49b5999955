"""Layout and quoting. Users' names stay text wherever they go."""

import html
from collections.abc import Iterable, Sequence

from smtmdp.base.errors import printable
from smtmdp.base.rationals import Rational, brief


def columns(rows: Sequence[Sequence[str]]) -> str:
    rows = [[cell.replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def some(items: Iterable[str], total: int, most: int = 4) -> str:
    """The first few of `total` items."""
    shown = [item for item, _ in zip(items, range(most), strict=False)]
    return ", ".join(shown) + f" and {total - len(shown):,} more" * (total > len(shown))


def path_words(states: Sequence[str]) -> str:
    return " -> ".join(states if len(states) <= 12 else [*states[:6], f"({len(states) - 10} more)", *states[-4:]])


def point_words(point: Iterable[Rational]) -> str:
    return f"({', '.join(map(brief, point))})"


def dot_quote(text: str) -> str:
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + escaped.replace("\n", "\\n") + '"'


def html_block(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"
