"""Print tables.md from the columns' own descriptions: `python docs/tables.py > docs/tables.md`."""

from collections.abc import Iterable

from hedgeray.core.columns import Column
from hedgeray.studies import TABLES
from hedgeray.studies.general import TEMPLATE

OPENING = """# Tables

`status` is `ok` unless a row's main result is missing: `no_profit`, `hedge_undefined`,
`target_unreachable` or `failed`, for a general payoff `unbounded` or `not_converged`, in a
replay `no_prices`, and in a search for a boundary `no_root`.
What is undefined is null, and so are all results of a failed row.
A column `NAME_se` is the [standard error](method.md#standard-errors) of `NAME`. Money is in the
currency of the car's cost, and units are cars.
"""


def listing(columns: Iterable[Column], names: Iterable[str]) -> str:
    lines = ["| column | unit | meaning |", "|---|---|---|"]
    for name, meaning, unit, *_ in columns:
        if not name.endswith("_se"):
            error = ", `_se`" if f"{name}_se" in names else ""
            lines.append(f"| `{name}`{error} | {unit} | {meaning.replace('|', '&#124;')} |")
    return "\n".join(lines)


def page() -> str:
    tables = list(TABLES.values())
    shared = [column for column in tables[0].columns if all(column in t.columns for t in tables)]
    sections = [OPENING, "## In every table of the main model\n", listing(shared, ()) + "\n"]
    for table in tables:
        own = [column for column in table.columns if column not in shared]
        sections += [
            f"## `{table.name}`\n",
            f"{table.meaning}\n",
            listing(own, table.schema.names) + "\n",
        ]
    known = {*TABLES["frontier"].columns, *TABLES["markets"].columns}
    new = [column for column in TEMPLATE.columns if column not in known]
    kept = [c.name for c in TEMPLATE.columns if c in known and not c.name.endswith("_se")]
    sections += [
        "## `frontier` of a general payoff\n",
        f"{TEMPLATE.meaning}\n",
        "NAME stands for each decision, and in the results for each derived number too. Every",
        "[parameter](payoffs.md#parameters) of the payoff and its demand rate has a column.\n",
        listing(new, TEMPLATE.schema.names) + "\n",
        f"These are as above: {', '.join(f'`{name}`' for name in kept)}.\n",
    ]
    return "\n".join(sections)


if __name__ == "__main__":
    print(page(), end="")
