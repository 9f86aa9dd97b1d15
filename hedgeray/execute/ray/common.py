"""What every way of entering a Ray shares."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

from hedgeray.core.errors import HedgerayError
from hedgeray.display.notebook import in_kernel


class ClusterError(HedgerayError):
    """Ray cannot be started, reached or used."""


def _hush_advice_on_widgets() -> None:
    """In a notebook, Ray's import asks for ipywidgets, for displays that are never shown."""
    if in_kernel():
        warnings.filterwarnings("ignore", "IProgress not found")
        logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)


@contextmanager
def ray_environment(**variables: str) -> Iterator[None]:
    """Set variables, and afterwards undo those and whatever Ray itself has set."""
    _hush_advice_on_widgets()
    # Under `uv run`, Ray would upload the working folder and have each worker install it.
    with mock.patch.dict(os.environ, RAY_ENABLE_UV_RUN_RUNTIME_ENV="0", **variables):
        yield


@contextmanager
def own_handlers() -> Iterator[None]:
    """Undo what importing and starting Ray do to SIGTERM, and to uncaught exceptions."""
    excepthook = sys.excepthook
    on_term = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        sys.excepthook = excepthook
        if on_term is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_term)


def init_ray(address: str, **options: Any) -> None:
    """`ray.init`, quietly, and with no say over this process's signals or the workers' imports."""
    import ray
    from ray.job_config import JobConfig

    class Job(JobConfig):
        def _serialize(self) -> Any:
            # Ray would put the working folder first on the workers' path, ahead of our own code.
            self._py_driver_sys_path.clear()
            return super()._serialize()

    if "://" not in address:  # A Ray Client's workers never get that folder.
        options["job_config"] = Job()
    with own_handlers():
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **options)
