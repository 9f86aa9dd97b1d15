"""Plain tables and readable numbers."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple


def readable(value: object) -> str:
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
    return "".join(map(_printable, str(value)))


def _printable(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()


class _Layout(NamedTuple):
    """A column's width, and whether it is set to the right, as numbers are."""

    width: int
    is_numeric: bool

    @classmethod
    def of(cls, name: str, values: Sequence[object]) -> "_Layout":
        width = max(len(readable(value)) for value in (name, *values))
        return cls(width, any(type(value) in (int, float, Decimal) for value in values))

    def pad(self, value: object) -> str:
        text = readable(value)
        return text.rjust(self.width) if self.is_numeric else text.ljust(self.width)


def _line(layouts: Sequence[_Layout], row: Sequence[object]) -> str:
    return "  ".join(layout.pad(value) for layout, value in zip(layouts, row, strict=True)).rstrip()


def table_lines(names: Sequence[str], pages: Iterable[Sequence[Sequence[object]]]) -> Iterator[str]:
    """Lines of a table whose rows come in pages. The first page sets the widths."""
    layouts: list[_Layout] = []
    for page in pages:
        if page and not layouts:
            columns = zip(*page, strict=True)
            layouts = list(map(_Layout.of, names, columns))
            yield _line(layouts, names)
            yield _line(layouts, ["-" * layout.width for layout in layouts])
        for row in page:
            yield _line(layouts, row)
    if not layouts:
        yield "  ".join(map(readable, names))


def counted(counts: Mapping[str, int]) -> str:
    """Such as "5 ok, 1 failed", the commonest first."""
    return ", ".join(f"{count:,} {name}" for name, count in Counter(counts).most_common())


def file_size(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        size /= 1000
        if size < 999.5:
            return f"{size:.3g} {unit}"
    return f"{size:,.0f} TB"
