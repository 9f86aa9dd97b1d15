"""Which config keys a sweep has, and the refusal of any other."""

from collections.abc import Collection, Iterable

from hedgeray.config.advice.spelling import unknown_key
from hedgeray.config.catalogue import GROUPS
from hedgeray.config.names import NAME_KEYS
from hedgeray.config.plugins import CODE_KEYS, is_plugged
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER, Parameter, Parameters
from hedgeray.design.design import Design
from hedgeray.design.factors import Rules
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.backtest import TRUTH
from hedgeray.model.decision import Decision
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.studies import STUDIES
from hedgeray.studies.general import ANY_PAYOFF
from hedgeray.studies.study import Study

_STUDIES_TEXT_KEYS = tuple(key for study in STUDIES.values() for key in study.text_keys)
TEXT_KEYS = (*GROUPS, "sim.engine", *CODE_KEYS, *NAME_KEYS, *_STUDIES_TEXT_KEYS)
"""The keys whose axes are of words."""
DESIGN_KEYS = ("study", "zip", "cases", "sample.method", "sample.count", "sample.seed")
"""The keys that shape a design, and so cannot be axes of it."""


def study_for(name: object, keys: Iterable[str]) -> Study:
    """Any key of a payoff or a demand rate calls for the general solver."""
    if not isinstance(name, str) or name not in STUDIES:
        raise unknown("study", name, STUDIES, key="study")
    if not any(map(is_plugged, keys)):
        return STUDIES[name]
    if name != ANY_PAYOFF.name:
        message = f"study={name} is for the main model, with no payoff or demand."
        if STUDIES[name].evaluator:
            message += " For those, sweep the input, and draw the result with `hedgeray plot`."
        raise InputError(message, key="study")
    return ANY_PAYOFF


def groups_of(study: Study, *assets: type[Asset]) -> list[type[Parameters]]:
    """The typed groups whose fields are a study's numeric keys."""
    by_asset = [group_for(asset) for asset in assets for group_for in study.asset_options]
    return [Car, *assets, Market, Sim, Target, *study.options, *by_asset]


def rules_of(groups: Iterable[type[Parameters]]) -> dict[str, Parameter]:
    rules: dict[str, Parameter] = {}
    for group in groups:
        rules |= {group.prefix + name: rule for name, rule in group.declared().items()}
    return rules


def rules_for(study: Study, keys: Iterable[str] = ()) -> dict[str, Parameter]:
    """A study's numeric keys. Those of `keys` that only a payoff can know are checked later."""
    rules = rules_of(groups_of(study, *ASSET_MODELS.values()))
    if study is ANY_PAYOFF:
        for key in keys:
            if key not in TEXT_KEYS and (is_plugged(key) or key.startswith(Decision.prefix)):
                rules[key] = ANY_NUMBER
    return rules


def foreign_keys(study: Study) -> set[str]:
    """The keys of other studies. The base config holds them, and this one passes over them."""
    every = {key for other in STUDIES.values() for key in rules_for(other)}
    every.update(_STUDIES_TEXT_KEYS)
    return every - {*rules_for(study, every), *study.text_keys}


def replaced_by(keys: Collection[str], study: Study) -> set[str]:
    """These keys, and their alternatives. Choosing a group `target` replaces any target."""
    replaced = set(keys)
    for alternatives in study.alternatives:
        is_chosen = "target" in keys and alternatives[0].startswith(Target.prefix)
        if is_chosen or any(key in keys for key in alternatives):
            replaced.update(alternatives)
    return replaced


def _only_elsewhere(key: str, rules: Rules) -> str | None:
    """Which studies have a key, and how to run one, or else this study's own key of that name."""
    studies = [
        study.name for study in STUDIES.values() if key in (*rules_for(study), *study.text_keys)
    ]
    if not studies:
        return None
    *others, last = studies
    owners = f"{', '.join(others)} and {last} studies have" if others else f"{last} study has"
    namesakes = [own for own in rules if own.partition(".")[2] == key.partition(".")[2]]
    remedy = f"Add `study={studies[0]}`" + (f", or use {namesakes[0]}" if namesakes else "")
    return f"only the {owners} this key. {remedy}."


def check_key(key: str, text: str, study: Study, rules: Rules, configured: Collection[str]) -> None:
    """The keys that the config sets, such as a payoff's, are worth suggesting too."""
    text_keys = [
        own for own in TEXT_KEYS if own in study.text_keys or own not in _STUDIES_TEXT_KEYS
    ]
    if key in rules or key in text_keys:
        return
    known = [*rules, *text_keys, *DESIGN_KEYS]
    reason = _only_elsewhere(key, rules) or unknown_key(key, known, others=configured)
    raise InputError(f"{key}={text}: {reason}", key=key)


def unused_key(key: str, design: Design, used: Collection[str]) -> InputError:
    """Refuse a key that some asset or payoff has, but none of this sweep's."""
    if key.startswith(("asset.", TRUTH)):
        assets = " or ".join(sorted({block.labels.asset for block in design.blocks}))
        fields = ", ".join(sorted(other for other in used if other.startswith(Asset.prefix)))
        return InputError(f"{key} is not a key of asset={assets}, which has {fields}.", key=key)
    payoffs = " or ".join(sorted({str(block.labels.payoff) for block in design.blocks}))
    if key == "car":
        message = f"payoff={payoffs} has market sizes of its own, and uses no car."
        return InputError(message, key=key)
    numeric = [other for other in used if other not in TEXT_KEYS]
    own = [other for other in numeric if is_plugged(other) or other.startswith(Car.prefix)]
    return InputError(f"For payoff={payoffs}: {unknown_key(key, sorted(own))}", key=key)
