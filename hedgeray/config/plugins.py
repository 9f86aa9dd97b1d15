"""A sweep's plugins: the general payoffs and demand rates that its configs name by `_target_`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hedgeray.config.supplied import Supplied
from hedgeray.design.cells import Labels
from hedgeray.model.sim import Sim
from hedgeray.payoffs.base import linear_rate
from hedgeray.payoffs.builtin import Newsvendor
from hedgeray.payoffs.market import GeneralMarket, check_payoff_type, rate_defaults
from hedgeray.payoffs.usercode.importing import locate
from hedgeray.payoffs.usercode.plugin import Code
from hedgeray.studies.general import Form

PLUGGED = ("payoff", "demand")
PAYOFF_CODE = "payoff._target_"
DEMAND_CODE = "demand._target_"
CODE_KEYS = (PAYOFF_CODE, DEMAND_CODE)

Trial = tuple[GeneralMarket, Sim]
"""A market on which a plugin is tried before the sweep starts."""


def is_plugged(key: str) -> bool:
    group, _, _ = key.partition(".")
    return group in PLUGGED


def _has_users_code(labels: Labels) -> bool:
    """Only a user's code has a hash in its fingerprint, after an @."""
    return "@" in f"{labels.payoff_code}{labels.demand_code}"


class Plugins:
    """Each is imported once, and its code is checked once."""

    def __init__(self, sweep: Path, config_dirs: Sequence[Path], supplied: Supplied) -> None:
        homes = [sweep.parent, *config_dirs, *(file.parent for file in supplied.files)]
        beside_choices = [home / group for home in homes for group in PLUGGED]
        self.folders = [*homes, *beside_choices, Path()]
        """Where a user's Python file may lie: beside any config that could name it, or here."""
        self.forms: dict[Labels, Form] = {}
        self._supplied = supplied.code
        self._imported: dict[tuple[str, str], Code] = {}
        self._trials: dict[tuple[str | None, str | None], list[Trial]] = {}

    def _locate(self, key: str, target: str) -> Any:
        return self._supplied.get(target) or locate(key, target, self.folders)

    def import_code(self, payoff: str, demand: str) -> Code:
        """From two `_target_`s. An empty one stands for the main model's."""
        if (payoff, demand) not in self._imported:
            kind = self._locate(PAYOFF_CODE, payoff) if payoff else Newsvendor
            rate = self._locate(DEMAND_CODE, demand) if demand else linear_rate
            check_payoff_type(kind)
            rate_defaults(rate)  # Refuses what is no demand rate.
            self._imported[payoff, demand] = Code(kind, rate)
        return self._imported[payoff, demand]

    def add(self, labels: Labels, form: Form, trials: list[Trial]) -> None:
        self.forms[labels] = form
        if _has_users_code(labels):
            self._trials.setdefault((labels.payoff, labels.demand), [trials[0], trials[-1]])

    def check_code(self) -> None:
        """Compile users' code, and try it on its first and last market. This takes seconds."""
        if not self._trials:
            return
        from hedgeray.payoffs.usercode.checks import check_code

        for trials in self._trials.values():
            for market, sim in trials:
                check_code(market, sim)
