"""What every way of entering a Ray shares."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from unittest import mock

from hedgeray.core.errors import HedgerayError

QUIET: Mapping[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
"""Options of `ray.init`."""


class ClusterError(HedgerayError):
    """Ray cannot be started, reached or used."""


@contextmanager
def ray_environment(**variables: str) -> Iterator[None]:
    """Set variables, and afterwards undo those and whatever Ray itself has set."""
    # Under `uv run`, Ray would upload the working folder and have each worker install it.
    with mock.patch.dict(os.environ, RAY_ENABLE_UV_RUN_RUNTIME_ENV="0", **variables):
        yield
