"""Refuse text where a number belongs, and say what to type."""

import re

from hedgeray.config.advice.mending import advise_on_axis, advise_on_number, as_typed
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.design.factors import Axis


def _is_text(value: object) -> bool:
    return isinstance(value, str) and "${" not in value


def _fault_of(axis: Axis, rule: Parameter) -> str | None:
    values = axis.values if isinstance(axis.values, list) else []
    if None in values or "None" in values:
        if not rule.nullable:
            return f"must be a number. To take the config's value, write `'~{axis.key}'`."
        if "None" in values:
            return f"must be a number or null. Write {as_typed(axis.key, 'null')} to leave it free."
    if any(map(_is_text, values)):
        return f"must be a number. {advise_on_axis(axis.key, axis.text)}"
    if rule.above == 0 and re.fullmatch(r"0,\d+", axis.text):
        advice = advise_on_number(axis.key, axis.text, before=f"{axis.key}=")
        return f"must be above 0. {advice}"
    return None


def check_axis(axis: Axis, rule: Parameter) -> None:
    """Its numbers are checked later, as the factors are made."""
    if fault := _fault_of(axis, rule):
        raise InputError(f"{axis.key}={axis.text}: {fault}", key=axis.key)


def check_not_text(key: str, value: object) -> None:
    """For a config's value, which is one number and no axis."""
    as_an_axis = "To vary it, put it under `axes:`."
    if isinstance(value, list):
        raise InputError(f"{key}={value}: must be a number. {as_an_axis}", key=key)
    if isinstance(value, str):
        advice = advise_on_number(key, value, before="")
        if re.search(r"\d,|\(|\d:", value):
            advice += f" {as_an_axis}"
        raise InputError(f"{key}={value}: must be a number. {advice}", key=key)
