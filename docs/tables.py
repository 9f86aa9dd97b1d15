"""Print tables.md from the columns' own descriptions: `python docs/tables.py > docs/tables.md`."""

from collections.abc import Iterable

from hedgeray.studies import STUDIES
from hedgeray.studies.columns import Column

OPENING = """# Tables

`status` is `ok` unless a row's main result is missing: `no_profit`, `hedge_undefined`,
`target_unreachable` or `failed`. What is undefined is null, and so are all results of a failed row.
A column `NAME_se` is the [standard error](method.md#standard-errors) of `NAME`. Money is in the
currency of the car's cost, and units are cars.
"""


def listing(columns: Iterable[Column], names: Iterable[str]) -> str:
    lines = ["| column | unit | meaning |", "|---|---|---|"]
    for name, meaning, unit, _ in columns:
        if not name.endswith("_se"):
            error = ", `_se`" if f"{name}_se" in names else ""
            lines.append(f"| `{name}`{error} | {unit} | {meaning.replace('|', '&#124;')} |")
    return "\n".join(lines)


def page() -> str:
    tables = list({table.name: table for s in STUDIES.values() for table in s.tables}.values())
    shared = [column for column in tables[0].columns if all(column in t.columns for t in tables)]
    sections = [OPENING, "## In every table\n", listing(shared, ()) + "\n"]
    for table in tables:
        own = [column for column in table.columns if column not in shared]
        sections += [
            f"## `{table.name}`\n",
            f"{table.meaning}\n",
            listing(own, table.schema.names) + "\n",
        ]
    return "\n".join(sections)


if __name__ == "__main__":
    print(page(), end="")
