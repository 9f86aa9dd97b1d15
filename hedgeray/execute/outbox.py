"""How a worker's parts reach the dataset, without its waiting for the disk or the store."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from hedgeray.execute.worker import OUT_OF_REACH, Outcome
from hedgeray.store.backend import Staging

_LARGE = 2_000_000
"""Fewer bytes are written at once, so that the cells of a slow sweep are stored without delay."""


class Outbox:
    """With `staging`, it writes parts there and hands back their names. Otherwise, their rows."""

    def __init__(self, staging: Staging | None = None) -> None:
        self.staging = staging
        self._writer = ThreadPoolExecutor(1)
        self._held: Future[Outcome] | None = None

    def post(self, outcome: Outcome) -> list[Outcome]:
        """Those that are ready, oldest first. A large one is held, and comes with the next."""
        earlier = self.collect()
        if self.staging and sum(part.data.size for part in outcome.parts) >= _LARGE:
            self._held = self._writer.submit(self._staged, outcome)
            return earlier
        return [*earlier, self._staged(outcome)]

    def collect(self) -> list[Outcome]:
        """The one that is held, if any, once it is written."""
        held, self._held = self._held, None
        return [held.result()] if held else []

    def _staged(self, outcome: Outcome) -> Outcome:
        """A worker that cannot reach the dataset hands back its rows from then on."""
        if self.staging is None:
            return outcome
        try:
            parts = [replace(part, data=self.staging.stage(part.data)) for part in outcome.parts]
        except OUT_OF_REACH as error:
            root = self.staging.root
            self.staging = None
            cause = error.strerror if isinstance(error, OSError) else error
            remark = f"A worker cannot write to {root}, so its rows go through the driver: {cause}"
            return replace(outcome, remark=remark)
        return replace(outcome, parts=parts)
