"""Python drops a Ctrl-C that lands in a callback, and imports and the compiler run many."""

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

_SECONDS_TO_LEAVE_CALLBACK = 0.02


@contextmanager
def never_dropped() -> Iterator[None]:
    """Within this, such a Ctrl-C is sent again."""
    report = sys.unraisablehook

    def send_again(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            threading.Timer(_SECONDS_TO_LEAVE_CALLBACK, _thread.interrupt_main).start()
        else:
            report(dropped)

    with mock.patch.object(sys, "unraisablehook", send_again):
        yield
