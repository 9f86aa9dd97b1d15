"""Format 1 stored no roles. This is the one place that works them out."""

import pyarrow as pa

from hedgeray.core.columns import Column, Role
from hedgeray.studies import TABLES

_KEYS = ("market_id", "cell_id", "backtest_id")


def has_roles(schema: pa.Schema) -> bool:
    return all(b"role" in (field.metadata or {}) for field in schema)


def with_roles(table: str, columns: list[Column]) -> list[Column]:
    """Today's declarations give the roles. For a payoff's own columns, the layout does.

    Format 1 put a table's keys and inputs before `status`, and its results from there on.
    """
    shipped = TABLES[table].columns if table in TABLES else ()
    declared = {column.name: column.role for column in shipped}
    names = [column.name for column in columns]
    if "payoff_code" in names:
        # A payoff's parameter may have the name of one of the main model's results.
        declared = {}
    roles = dict.fromkeys(names[: names.index("status")], Role.INPUT)
    roles |= dict.fromkeys(_KEYS, Role.KEY)
    roles |= declared
    return [column._replace(role=roles.get(column.name, Role.RESULT)) for column in columns]
