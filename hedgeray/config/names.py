"""The name under which a car or an asset is stored: its key `name`, or else its file's."""

from hedgeray.config.defaults import Choices
from hedgeray.config.dotted import Config
from hedgeray.model.named import check_name

NAME_KEYS = ("car.name", "asset.name")


def name_of(group: str, config: Config, choices: Choices) -> str:
    key = f"{group}.name"
    name = config.get(key)
    # An axis of words holds a null as text.
    if name in (None, "None"):
        return str(choices[group])
    is_number = type(name) in (int, float)
    return check_name(key, f"{name:.15g}" if is_number else name)
