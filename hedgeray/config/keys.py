"""Which config keys a sweep has, and the refusal of any other."""

from collections.abc import Iterable, Mapping
from typing import Any

from hedgeray.config.blocks import groups_of
from hedgeray.config.compose import GROUPS
from hedgeray.config.plugins import PLUGGED, TARGET_KEYS, is_plugged
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER, Parameter
from hedgeray.design.design import MAX_CELLS, Design
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import TRUTH
from hedgeray.model.decision import Decision
from hedgeray.studies import STUDIES
from hedgeray.studies.general import ANY_PAYOFF
from hedgeray.studies.study import Study

TEXT_KEYS = (*GROUPS, "sim.engine", *TARGET_KEYS)
DESIGN_KEYS = ("study", "zip", "cases", "sample.method", "sample.count", "sample.seed")


def study_for(name: Any, keys: Iterable[str]) -> Study:
    """Any key of a payoff or a demand rate calls for the general solver."""
    if not isinstance(name, str) or name not in STUDIES:
        raise unknown("study", name, STUDIES)
    if not any(map(is_plugged, keys)):
        return STUDIES[name]
    if name != ANY_PAYOFF.name:
        raise InputError(f"study={name} is for the main model, with no payoff or demand.")
    return ANY_PAYOFF


def _is_payoffs(key: str, study: Study) -> bool:
    """Whether only each block's own payoff can know a key."""
    return study is ANY_PAYOFF and (is_plugged(key) or key.startswith(Decision.prefix))


def rules_for(study: Study, keys: Iterable[str] = ()) -> dict[str, Parameter]:
    """A study's numeric keys. Those of `keys` that are a payoff's are checked later."""
    groups = groups_of(study, *ASSET_MODELS.values())
    rules = {g.prefix + name: rule for g in groups for name, rule in g.declared().items()}
    return rules | {k: ANY_NUMBER for k in keys if _is_payoffs(k, study) and k not in TEXT_KEYS}


def foreign_keys(study: Study) -> set[str]:
    """The keys of other studies. The base config holds them, and this one passes over them."""
    keys = {key for other in STUDIES.values() for key in rules_for(other)}
    return keys - rules_for(study, keys).keys()


def check_key(key: str, rules: Mapping[str, Parameter], text: str) -> None:
    known = (*rules, *TEXT_KEYS)
    if key in known:
        return
    if others := [other.name for other in STUDIES.values() if key in rules_for(other)]:
        have = "study has" if len(others) == 1 else "studies have"
        raise InputError(f"{key}={text}: only the {' and '.join(others)} {have} this key.")
    raise InputError(f"{key}={text}: {unknown('key', key, (*known, *DESIGN_KEYS))}")


def check_design(design: Design, keys: set[str], used: set[str]) -> None:
    """Refuse keys that no block has a use for, and a sweep that is too large."""
    for key in sorted(keys - used):
        group = "asset" if key.startswith(("asset.", TRUTH)) else "payoff"
        names = " or ".join(sorted({str(getattr(block.labels, group)) for block in design.blocks}))
        if key == "car":
            raise InputError(f"payoff={names} has market sizes of its own, and uses no car.")
        if group == "payoff":
            own = (field for field in used if field.startswith(("car.", *PLUGGED)) and "." in field)
            raise InputError(f"For payoff={names}: {unknown('key', key, {*own} - {*TARGET_KEYS})}")
        fields = ", ".join(sorted(field for field in used if field.startswith("asset.")))
        raise InputError(f"{key} is not a key of asset={names}, which has {fields}.")
    if design.cells > MAX_CELLS:
        raise InputError(f"This sweep has {design.cells:,} cells. The limit is {MAX_CELLS:,}.")
