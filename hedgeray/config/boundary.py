"""The `boundary` study's blocks, whose cells leave unset the key that the search moves."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hedgeray.config.blocks import CheckedBlock, make_block, make_newsvendor_block
from hedgeray.config.dotted import flatten, nest
from hedgeray.config.grammar import Dropped
from hedgeray.config.keys import replaced_by
from hedgeray.config.request import Request
from hedgeray.config.variants import Variant
from hedgeray.core.errors import InputError, unknown
from hedgeray.design.design import Block, Columns, without_repeats
from hedgeray.design.factors import keys_of
from hedgeray.design.ids import is_market_key
from hedgeray.model.boundary import ALONG, HIGH, LOW, OF, Boundary
from hedgeray.model.sim import Sim
from hedgeray.studies.boundary import BOUNDARY
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.markets import MARKETS
from hedgeray.studies.searching import WATCHED

_EXAMPLE = f"{ALONG}=asset.alpha {LOW}=3.9 {HIGH}=4.6"


def _check_of(of: str) -> None:
    if of in WATCHED:
        return
    if any(of == column.name for table in FRONTIER.tables for column in table.columns):
        raise InputError(f"{OF}={of}: it must be a result that is a number.", key=OF)
    raise unknown(OF, of, WATCHED, key=OF)


def _check_along(along: str, of: str, checked: CheckedBlock) -> None:
    rules = checked.rules
    movable = [
        key
        for key, rule in rules.items()
        if rule.is_input and not rule.whole and not key.startswith((Sim.prefix, Boundary.prefix))
    ]
    if along in rules and rules[along].whole:
        problem = (
            "it takes only whole numbers, so a result has jumps along it and no roots. Sweep it "
            f"instead, as in `hedgeray run cell {along}=1,2,5,10,21`."
        )
    elif along in rules and along not in movable:
        problem = "it is no input of the model. Choose one such as asset.alpha or car.cost."
    elif along not in rules:
        problem = f"with asset={checked.block.labels.asset}: {unknown('key', along, movable)}"
    elif WATCHED[of] is MARKETS and not is_market_key(along):
        problem = (
            f"{of} is a result of the market, which this key does not move. Watch a column of "
            f"`frontier`, as in {OF}=risk_reduction."
        )
    else:
        return
    raise InputError(f"{ALONG}={along}: {problem}", key=ALONG)


def _checked_range(along: str, checked: CheckedBlock) -> tuple[float, float]:
    """The lowest and the highest value that any of a block's searches reaches."""
    block = checked.block
    lows = block.column(LOW)
    highs = block.column(HIGH)
    if not any(LOW in factor and HIGH in factor for factor in block.factors):
        lows = lows.max(keepdims=True)
        highs = highs.min(keepdims=True)
    worst = np.argmax(lows - highs)
    if lows[worst] >= highs[worst]:
        message = f"{LOW}={lows[worst]:.15g}: must be below {HIGH}={highs[worst]:.15g}."
        raise InputError(message, key=LOW)
    ends = {LOW: float(block.column(LOW).min()), HIGH: float(block.column(HIGH).max())}
    for key, value in ends.items():
        try:
            checked.rules[along].check(along, value)
        except InputError as error:
            raise InputError(f"{key} is out of range, for {error}", key=key) from None
    return ends[LOW], ends[HIGH]


def _without(factors: Iterable[Columns], keys: set[str]) -> list[Columns]:
    kept = ({key: factor[key] for key in factor if key not in keys} for factor in factors)
    return [without_repeats(factor) for factor in kept if factor]


def _search_block(variant: Variant) -> CheckedBlock:
    config = dict(variant.config)
    words = {key: config.pop(key, None) for key in (ALONG, OF)}
    for key, word in words.items():
        if word is None:
            raise InputError(f"{key} has no value. A search needs such as {_EXAMPLE}.", key=key)
    along = str(words[ALONG])
    of = str(words[OF])
    _check_of(of)
    plain = make_block(replace(variant, config=config), BOUNDARY)
    _check_along(along, of, plain)

    # The cells at both ends of the range must be ones that `frontier` would take.
    moved = replaced_by([along], BOUNDARY)
    ends = {along: np.array(_checked_range(along, plain))}
    factors = [*_without(variant.factors, moved), ends]
    checked = make_newsvendor_block(replace(variant, config=config, factors=factors), BOUNDARY)

    constants, *varying = _without(checked.block.factors, moved)
    unset = {key: np.full(1, np.nan) for key in sorted(moved)}
    labels = replace(checked.block.labels, along=along, of=of)
    block = Block(labels, ({**constants, **unset}, *varying))
    shown = nest(flatten(checked.config) | words)
    return replace(checked, variant=variant, block=block, config=shown)


def moved_by_all(blocks: Sequence[CheckedBlock]) -> set[str]:
    """The keys whose given values no search has a use for."""
    moved = (replaced_by([str(each.block.labels.along)], BOUNDARY) for each in blocks)
    return set.intersection(*moved)


def _refuse_anothers_range(request: Request, blocks: Sequence[CheckedBlock]) -> None:
    """A sweep's own range is for its own key."""
    given = {*request.overrides, *(keys_of(request.cases) if request.cases_are_overrides else ())}
    own = request.base.values.get(ALONG)
    if own is None or ALONG not in given or {LOW, HIGH} <= given:
        return
    for along in (each.block.labels.along for each in blocks):
        if along != own:
            message = f"The sweep's range is for {own}. Give {LOW} and {HIGH} for {along}."
            raise InputError(message, key=LOW)


def make_search_blocks(variants: Iterable[Variant], request: Request) -> list[CheckedBlock]:
    """A sweep's own axis gives way to the search. An override of that key is a mistake."""
    blocks = [_search_block(variant) for variant in variants]
    _refuse_anothers_range(request, blocks)
    for key in sorted(moved_by_all(blocks) & request.overrides.keys()):
        if not isinstance(request.overrides[key], Dropped):
            along = blocks[0].block.labels.along
            raise InputError(
                f"{key}={request.overrides[key].text}: the search sets {along}, from {LOW} to "
                f"{HIGH}. Leave this out, or choose another {ALONG}.",
                key=key,
            )
    return blocks
