"""The columns of a table's ids and inputs, which come from the parameters' own declarations."""

from dataclasses import MISSING

from hedgeray.core.columns import Column, Role
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import TRUTH
from hedgeray.model.decision import Decision
from hedgeray.model.draws import DRAW, PLAN
from hedgeray.model.market import Car, Market
from hedgeray.model.results.target import StatedTarget
from hedgeray.model.sim import Sim


def id_column(name: str, meaning: str) -> Column:
    return Column(name, meaning, type=int, role=Role.KEY)


def label_column(name: str, meaning: str) -> Column:
    """An input that is text."""
    return Column(name, meaning, type=str, role=Role.INPUT)


def column_of(key: str) -> str:
    """The column of a numeric config key: its last word, or two where one would be ambiguous."""
    words = 2 if key.startswith((Decision.prefix, TRUTH, PLAN)) else 1
    return "_".join(key.split(".")[-words:])


def _input_column(group: type[Parameters], name: str) -> Column:
    rule = group.declared()[name]
    default = group.field(name).default
    models = [model for model, asset in ASSET_MODELS.items() if name in asset.declared()]
    is_shared = group not in ASSET_MODELS.values() or len(models) == len(ASSET_MODELS)
    return Column(
        column_of(group.prefix + name),
        rule.meaning,
        rule.unit,
        int if rule.whole else float,
        Role.INPUT,
        default=None if default is MISSING else default,
        asset_models=() if is_shared else tuple(models),
    )


def input_columns(*groups: type[Parameters]) -> tuple[Column, ...]:
    """A column for each field of some groups. Groups may share fields."""
    columns = [
        _input_column(group, name)
        for group in groups
        for name, rule in group.declared().items()
        if rule.is_input
    ]
    return tuple({column.name: column for column in columns}.values())


MARKET_ID = id_column("market_id", "Hash of the market's inputs, engine, tolerance and seed.")
CELL_ID = id_column("cell_id", "Hash of all the row's inputs.")
ASSET_LABELS = (
    label_column("asset", "Name of the asset's config."),
    label_column("asset_model", " or ".join(f"`{model}`" for model in ASSET_MODELS) + "."),
    label_column("engine", "`paired` or `nested`."),
)
_MARKET_GROUPS: tuple[type[Parameters], ...] = (Car, *ASSET_MODELS.values(), Market, Sim)
INPUT_KEYS = {group.prefix + name: name for group in _MARKET_GROUPS for name in group.declared()}
"""The column of each numeric config key of a market."""
MARKET_INPUTS = (
    MARKET_ID,
    label_column("car", "Name of the car's config."),
    *ASSET_LABELS,
    *input_columns(*_MARKET_GROUPS),
)
DRAW_INPUT = Column(
    DRAW, "Number of a draw from the fit's error. Null in an ordinary row.", "", int, Role.INPUT
)
TARGET_INPUTS = StatedTarget.columns
CELL_INPUTS = (CELL_ID, *MARKET_INPUTS, *TARGET_INPUTS)
