"""Plain tables and readable numbers for the terminal."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any


def readable(value: Any) -> str:
    """Numbers to six digits. Control characters in text are shown escaped."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        # Years and ids are left as one would type them.
        return f"{value:,}" if 1e4 <= abs(value) < 1e12 else str(value)
    if isinstance(value, Decimal):
        return readable(int(value) if value == int(value) else float(value))
    if isinstance(value, list):
        return f"[{', '.join(map(readable, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{readable(k)}: {readable(v)}" for k, v in value.items()) + "}"
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def table_lines(names: Sequence[str], pages: Iterable[Sequence[Sequence[Any]]]) -> Iterator[str]:
    """Lines of a table whose rows come in pages. The first page sets the widths."""
    widths: list[int] = []
    for page in pages:
        cells = [[readable(value) for value in row] for row in page]
        if not widths and page:
            header = [readable(name) for name in names]
            widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
            numeric = [
                any(type(value) in (int, float, Decimal) for value in column)
                for column in zip(*page, strict=True)
            ]
            cells = [header, ["-" * width for width in widths], *cells]
        for row in cells:
            layout = zip(row, widths, numeric, strict=True)
            yield "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in layout).rstrip()
    if not widths:
        yield "  ".join(map(readable, names))


def counted(counts: Mapping[str, int]) -> str:
    return ", ".join(
        f"{count:,} {name}" for name, count in sorted(counts.items(), key=lambda c: -c[1])
    )
