"""The series that users bring, and the headings under which each is found."""

from typing import NamedTuple


class Role(NamedTuple):
    """What a column is for: its usual headings, and the flag that picks another."""

    noun: str
    headings: tuple[str, ...]
    flag: str
    may_be_zero: bool = False
    has_versions: bool = False


ASSET_PRICE = Role("price", ("close", "price"), "--column")
CAR_PRICE = Role("price", ("price", "msrp"), "--price-column", has_versions=True)
CPI = Role("CPI", ("cpi", "cpiaucsl"), "--cpi-column")
SALES = Role(
    "sales figure",
    ("sales", "units", "sold", "quantity"),
    "--sales-column",
    may_be_zero=True,
    has_versions=True,
)
