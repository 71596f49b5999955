"""Layout and quoting. Users' names stay text wherever they go."""

import html
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from smtmdp.base.errors import printable
from smtmdp.base.rationals import Rational, brief

_HTML_ROWS = 200


@dataclass(frozen=True)
class Table:
    """The first row is the heading."""

    rows: Sequence[Sequence[str]]


Block: TypeAlias = str | Table


def as_text(blocks: Iterable[Block]) -> str:
    return "\n".join(block if isinstance(block, str) else columns(block.rows) for block in blocks)


def as_html(blocks: Iterable[Block]) -> str:
    """For a notebook. The classes keep it from reading a name with dollar signs as a formula."""
    parts = [
        f'<div style="white-space: pre-wrap">{_escaped(block)}</div>' if isinstance(block, str) else _html_table(block)
        for block in blocks
    ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _html_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{_escaped(c)}</{tag}>' for c in cells) + "</tr>"

    heading, *body = table.rows
    rest = f"<div>and {len(body) - _HTML_ROWS:,} more rows</div>" if len(body) > _HTML_ROWS else ""
    shown = "".join(row(cells, "td") for cells in body[:_HTML_ROWS])
    return f"<table><thead>{row(heading, 'th')}</thead><tbody>{shown}</tbody></table>{rest}"


def columns(rows: Sequence[Sequence[str]]) -> str:
    rows = [[cell.replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def some(items: Iterable[str], total: int, most: int = 4) -> str:
    """The first few of `total` items."""
    shown = [item for item, _ in zip(items, range(most), strict=False)]
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def path_words(states: Sequence[Any], name: Callable[[Any], str] = str) -> str:
    if len(states) <= 12:
        return " -> ".join(map(name, states))
    return " -> ".join([*map(name, states[:6]), f"({len(states) - 10:,} more)", *map(name, states[-4:])])


def point_words(point: Iterable[Rational]) -> str:
    return f"({', '.join(map(brief, point))})"


def dot_quote(text: str) -> str:
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + escaped.replace("\n", "\\n") + '"'
