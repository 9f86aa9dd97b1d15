"""A design: the cells of a sweep, made a page at a time from the factors whose product they are."""

import io
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.design.cells import ID_KEYS, Cells, Labels, is_market_key

MAX_CELLS = 10**10
PAGE = 50_000
"""The most cells in a page, so in a batch and in a part."""
Columns = Mapping[str, Floats]


def _length(factor: Columns) -> int:
    return len(next(iter(factor.values())))


def _product(factors: list[Columns], start: int, stop: int) -> dict[str, Floats]:
    """Rows of a product of factors, the last varying fastest. Constants stay one value long."""
    index, columns = np.arange(start, stop), dict[str, Floats]()
    for factor in reversed(factors):
        row = np.zeros(1, int)
        if _length(factor) > 1:
            index, row = np.divmod(index, _length(factor))
        columns |= {key: values[row] for key, values in factor.items()}
    return columns


@dataclass(frozen=True)
class Block:
    """The cells that share one choice of config groups."""

    labels: Labels
    factors: tuple[Columns, ...]

    @cached_property
    def _sides(self) -> tuple[list[Columns], list[Columns]]:
        """The factors that change the market, and those that only pick points on it."""
        outer = [factor for factor in self.factors if any(map(is_market_key, factor))]
        return outer, [factor for factor in self.factors if not any(map(is_market_key, factor))]

    @property
    def slices(self) -> int:
        return math.prod(map(_length, self._sides[0]))

    @property
    def points(self) -> int:
        return math.prod(map(_length, self._sides[1]))

    def column(self, key: str) -> Floats:
        return next(factor[key] for factor in self.factors if key in factor)

    def pages(self) -> Iterator[Cells]:
        outer, inner = self._sides
        slices, points = self.slices, self.points
        height = max(PAGE // points, 1)
        for top in range(0, slices, height):
            bottom = min(top + height, slices)
            down = {key: v[:, None] for key, v in _product(outer, top, bottom).items()}
            for left in range(0, points, PAGE):
                right = min(left + PAGE, points)
                across = {key: v[None] for key, v in _product(inner, left, right).items()}
                yield Cells(self.labels, down | across, bottom - top, right - left)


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
        """Whether two blocks could hold the same cell. Within a block, cells are distinct."""
        return len({block.labels for block in self.blocks}) < len(self.blocks)

    def count(self, id_name: str) -> int:
        """About how many values an id takes: the product of the factors that it depends on."""
        return sum(
            math.prod(_length(f) for f in block.factors if any(map(ID_KEYS[id_name], f)))
            for block in self.blocks
        )

    def distinct(self, key: str) -> list[float]:
        return sorted({value for block in self.blocks for value in block.column(key).tolist()})

    def pages(self) -> Iterator[Cells]:
        for block in self.blocks:
            yield from block.pages()

    def to_bytes(self) -> bytes:
        """A zip of a JSON index and raw columns. The same design gives the same bytes."""
        index = [
            {"labels": astuple(block.labels), "factors": [list(factor) for factor in block.factors]}
            for block in self.blocks
        ]
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(
                zipfile.ZipInfo("index.json"), json.dumps({"study": self.study, "blocks": index})
            )
            for number, block in enumerate(self.blocks):
                for factor in block.factors:
                    for key, values in factor.items():
                        archive.writestr(
                            zipfile.ZipInfo(f"{number}/{key}"), values.astype("<f8").tobytes()
                        )
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Design":
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            index, blocks = json.loads(archive.read("index.json")), []
            for number, block in enumerate(index["blocks"]):
                factors = (
                    {key: np.frombuffer(archive.read(f"{number}/{key}"), "<f8") for key in keys}
                    for keys in block["factors"]
                )
                blocks.append(Block(Labels(*block["labels"]), tuple(factors)))
        return cls(index["study"], tuple(blocks))
