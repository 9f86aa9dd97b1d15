"""A design: the cells of a sweep, made a page at a time from the factors whose product they are."""

import io
import json
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.design.cells import Cells, Labels
from hedgeray.design.ids import ID_KEYS, RECORD_KEYS, is_market_key
from hedgeray.model.draws import PLAN

MAX_CELLS = 10**10
PAGE = 50_000
"""The most cells in a page, so in a batch and in a part."""
Columns = Mapping[str, Floats]
"""A factor whose keys are all numeric."""
_INDEX = "index.json"
_STORED_FLOAT = np.dtype("<f8")
Stretch = Callable[[], int]
"""Says how many times its usual markets the next page is to have."""


def unstretched() -> int:
    return 1


def length_of(factor: Columns) -> int:
    return len(next(iter(factor.values())))


def without_repeats(factor: Columns) -> Columns:
    """The first of each distinct row, in the factor's own order."""
    # Rows are compared as bytes, so that NaN equals NaN. Adding zero turns −0 into 0.
    rows = np.column_stack(list(factor.values())) + 0.0
    if len(rows) == 1:
        return factor
    # Integers sort much faster than raw bytes.
    whole_row = np.dtype(np.int64 if len(factor) == 1 else f"V{rows[0].nbytes}")
    _, firsts = np.unique(rows.view(whole_row).ravel(), return_index=True)
    kept = np.sort(firsts)
    return {key: values[kept] for key, values in factor.items()}


_REBALANCINGS = "backtest.rebalancings"


def product_rows(factors: list[Columns], start: int, stop: int) -> dict[str, Floats]:
    """Rows of a product of factors, the last varying fastest. Constants stay one value long."""
    index = np.arange(start, stop)
    columns: dict[str, Floats] = {}
    for factor in reversed(factors):
        row = np.zeros(1, int)
        if length_of(factor) > 1:
            index, row = np.divmod(index, length_of(factor))
        columns |= {key: values[row] for key, values in factor.items()}
    return columns


def _follow_trades(values: dict[str, Floats]) -> dict[str, Floats]:
    """A backtest rebalances as often as its market trades, unless that is continuously."""
    trades = values.get(f"{PLAN}trades", values.get("trades"))
    if trades is None or _REBALANCINGS not in values or np.isnan(trades).all():
        return values
    return values | {_REBALANCINGS: np.where(np.isnan(trades), values[_REBALANCINGS], trades)}


@dataclass(frozen=True)
class Block:
    """The cells that share one choice of config groups."""

    labels: Labels
    factors: tuple[Columns, ...]

    @cached_property
    def market_factors(self) -> list[Columns]:
        return [factor for factor in self.factors if any(map(is_market_key, factor))]

    @cached_property
    def point_factors(self) -> list[Columns]:
        """Those that leave the market as it is, and only pick points on it."""
        return [factor for factor in self.factors if not any(map(is_market_key, factor))]

    @property
    def slices(self) -> int:
        return math.prod(map(length_of, self.market_factors))

    @property
    def points(self) -> int:
        return math.prod(map(length_of, self.point_factors))

    def count(self, id_name: str) -> int:
        """The product of the lengths of the factors that an id depends on."""
        depends_on = ID_KEYS[id_name]
        return math.prod(length_of(each) for each in self.factors if any(map(depends_on, each)))

    def column(self, key: str) -> Floats:
        return next(factor[key] for factor in self.factors if key in factor)

    @property
    def may_repeat(self) -> bool:
        """Whether two cells could differ only in a car's record, or in unused rebalancings."""
        columns = {key: values for factor in self.factors for key, values in factor.items()}
        if any(len(np.unique(columns[key])) > 1 for key in RECORD_KEYS & columns.keys()):
            return True
        has_trades = not np.isnan(columns.get("trades", np.nan)).all()
        return has_trades and len(columns.get(_REBALANCINGS, ())) > 1

    def pages(self, stretch: Stretch = unstretched) -> Iterator[Cells]:
        """Markets run down a page, and points across it."""
        height = max(PAGE // self.points, 1)
        bottom = 0
        while bottom < self.slices:
            top = bottom
            bottom = min(top + height * stretch(), self.slices)
            markets = product_rows(self.market_factors, top, bottom)
            down = {key: values[:, np.newaxis] for key, values in markets.items()}
            for left in range(0, self.points, PAGE):
                right = min(left + PAGE, self.points)
                points = product_rows(self.point_factors, left, right)
                across = {key: values[np.newaxis, :] for key, values in points.items()}
                values = _follow_trades(down | across)
                yield Cells(self.labels, values, bottom - top, right - left)


@dataclass(frozen=True)
class Design:
    study: str
    blocks: tuple[Block, ...]

    @property
    def cells(self) -> int:
        return sum(block.slices * block.points for block in self.blocks)

    @property
    def slices(self) -> int:
        return sum(block.slices for block in self.blocks)

    @property
    def may_repeat(self) -> bool:
        """Whether it could hold the same cell twice, in two blocks or in one."""
        shares_labels = len({block.labels for block in self.blocks}) < len(self.blocks)
        return shares_labels or any(block.may_repeat for block in self.blocks)

    def count(self, id_name: str) -> int:
        """About how many values an id takes."""
        return sum(block.count(id_name) for block in self.blocks)

    def distinct(self, key: str) -> list[float]:
        return sorted({value for block in self.blocks for value in block.column(key).tolist()})

    def pages(self, stretch: Stretch = unstretched) -> Iterator[Cells]:
        for block in self.blocks:
            yield from block.pages(stretch)

    def to_bytes(self) -> bytes:
        """A zip of a JSON index and raw columns. The same design gives the same bytes."""
        blocks = [
            {"labels": _words(block.labels), "factors": [list(factor) for factor in block.factors]}
            for block in self.blocks
        ]
        members = {_INDEX: json.dumps({"study": self.study, "blocks": blocks}).encode()}
        for number, block in enumerate(self.blocks):
            for factor in block.factors:
                for key, values in factor.items():
                    members[f"{number}/{key}"] = values.astype(_STORED_FLOAT).tobytes()
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in members.items():
                # A bare name would be stamped with the time.
                archive.writestr(zipfile.ZipInfo(name), content)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Design":
        blocks = []
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            index = json.loads(archive.read(_INDEX))
            for number, block in enumerate(index["blocks"]):
                factors = [_read_factor(archive, number, keys) for keys in block["factors"]]
                blocks.append(Block(Labels(*block["labels"]), tuple(factors)))
        return cls(index["study"], tuple(blocks))


def _words(labels: Labels) -> tuple[str | None, ...]:
    """Only a search has the last two. Other designs keep the bytes that name their files."""
    return astuple(labels) if labels.along else astuple(labels)[:-2]


def _read_factor(archive: zipfile.ZipFile, block: int, keys: list[str]) -> Columns:
    return {key: np.frombuffer(archive.read(f"{block}/{key}"), _STORED_FLOAT) for key in keys}
