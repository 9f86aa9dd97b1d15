"""What to type instead, when DuckDB does not know a name in a query."""

import re
from collections.abc import Iterator, Mapping

from hedgeray.core.errors import nearest
from hedgeray.core.tables import Table
from hedgeray.model.results.payoff import SIDES
from hedgeray.model.target import TARGET_KINDS
from hedgeray.studies import STUDIES, TABLES
from hedgeray.studies.inputs import column_of

Tables = Mapping[str, Table]
_UNKNOWN_COLUMN = re.compile(r'(?:Referenced column|does not have a column named) "([^"]+)"')
_UNKNOWN_TABLE = re.compile(r"Table with name (\S+) does not exist")
_CONFIG_KEY = re.compile(
    r"\b(?:asset|backtest|car|decision|demand|payoff|sim|surface|target)(?:\.\w+)+", re.IGNORECASE
)
_COMPARED = r"""(?:=|<>|\blike|\bin\s*\()\s*"?{}\b"""


def _names(table: Table) -> list[str]:
    return [column.name.lower() for column in table.columns]


def _join_columns(one: Table, other: Table) -> str:
    """A surface's `cell_id` hashes its decision too, so no other table has it."""
    names = {one.name, other.name}
    if "markets" in names:
        return "market_id"
    return "market_id, target_kind, target_value" if "surface" in names else "cell_id"


def _for_target(kind: str) -> str:
    return f"A target is stored in two columns: target_kind = '{kind}', and its target_value."


def _for_config_keys(sql: str, named: Tables) -> Iterator[str]:
    known = {name for table in named.values() for name in _names(table)}
    for key in _CONFIG_KEY.findall(sql.lower()):
        group, _, name = key.partition(".")
        if group == "target" and name in TARGET_KINDS:
            yield _for_target(name)
        elif group not in named or name not in _names(named[group]):
            for column in (key.replace(".", "_"), column_of(key)):
                if column in known:
                    yield f"The config key {key} is stored in the column {column}."
                    break


def _for_column(name: str, named: Tables, shown: Tables) -> Iterator[str]:
    known = [column for table in named.values() for column in _names(table)]
    sides = [f"{side}_{name}" for side in SIDES if f"{side}_{name}" in known]
    if sides:
        yield f"Each side has its own {name}: {', '.join(sides)}."
    if name in TARGET_KINDS:
        yield _for_target(name)
    homes = [table for table in shown.values() if name in _names(table)]
    if homes and name not in known:
        own = next(iter(named.values()))
        on = _join_columns(own, homes[0])
        yield (
            f"{name} is a column of {homes[0].name}. To join it to {own.name}, write:\n"
            f"  from {own.name} join (select {on}, {name} from {homes[0].name}) using ({on})"
        )
    is_main_model = "markets" in shown
    if is_main_model:
        for study in STUDIES.values():
            if study.table.name not in shown and name in _names(study.table):
                yield f"{name} is a column of {study.table.name}, which study={study.name} fills."


def advice_on_column(name: str, table: str, shown: Tables) -> str:
    """Where to find a column that a table lacks, if that is known."""
    return next(_for_column(name.lower(), {table: shown[table]}, shown), "")


def _hints(message: str, sql: str, shown: Tables) -> Iterator[str]:
    words = re.findall(r"\w+", sql.lower())
    named = {word: shown[word] for word in words if word in shown}
    if not named or not message.startswith("Binder Error"):
        return
    yield from _for_config_keys(sql, named)
    for name in _UNKNOWN_COLUMN.findall(message):
        yield from _for_column(name.lower(), named, shown)
        if re.search(_COMPARED.format(re.escape(name)), sql, re.IGNORECASE):
            yield f"Text goes in single quotes: '{name}'."


def explained(error: Exception, sql: str, shown: Tables) -> str:
    """DuckDB's message, and the likeliest remedy. `shown` are the tables that the query may use."""
    message = str(error)
    listing = f"The tables are: {', '.join(shown)}. `hedgeray columns` lists their columns."
    unknown_table = _UNKNOWN_TABLE.search(message)
    if unknown_table:
        # DuckDB would suggest one of its own catalogue's tables.
        name = unknown_table[1]
        guesses = [] if name.lower() in TABLES else nearest(name, shown)
        advice = f" Did you mean {guesses[0]}?" if guesses else ""
        return f"There is no table {name} here.{advice}\n{listing}"
    return f"{message}\n{next(_hints(message, sql, shown), listing)}"
