"""The one-writer rule in a bucket: an object that its holder keeps rewriting.

Each write of it is conditional on the version just read, so of two claims only one succeeds. A
holder counts as dead when a claimant has watched it stay silent for a term. No clocks are compared.
"""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import NamedTuple

from hedgeray.store.files import LOCK, DatasetError, another_writer
from hedgeray.store.objects.client import ConflictError, Entry
from hedgeray.store.objects.url import Url

TERM = 20.0
"""In seconds."""
_RENEWALS_A_TERM = 8
_NOBODY = "nobody"


class _State(NamedTuple):
    holder: str
    entry: Entry | None


def _read(root: Url) -> _State:
    try:
        content, entry = root.bucket.get((root / LOCK).key)
    except FileNotFoundError:
        return _State(_NOBODY, None)
    # A folder that was copied here brings an empty lock.
    holder, _, _ = content.decode(errors="replace").partition(" ")
    return _State(holder or _NOBODY, entry)


def is_leased(root: Url) -> bool:
    """A quick guess for `status`, which does trust this machine's clock."""
    holder, entry = _read(root)
    if holder == _NOBODY or entry is None:
        return False
    return (datetime.now(UTC) - entry.modified).total_seconds() < TERM


class Lease:
    def __init__(self, root: Url, token: str) -> None:
        self._root = root
        self._token = token

    def _write(self, holder: str, over: _State) -> bool:
        # A version may be a hash of the content, so that never repeats.
        content = f"{holder} {secrets.token_hex(8)}".encode()
        mode = over.entry.version if over.entry else "create"
        try:
            self._root.bucket.put((self._root / LOCK).key, content, mode)
        except ConflictError:
            return False
        return True

    def _outwait(self, first: _State) -> _State:
        """Until its holder has left, or has been silent for a term."""
        deadline = time.monotonic() + TERM
        while time.monotonic() < deadline:
            time.sleep(TERM / _RENEWALS_A_TERM / 4)
            state = _read(self._root)
            if state.holder == _NOBODY:
                return state
            if state != first:
                raise another_writer(self._root)
        return first

    def _claim(self, note: Callable[[str], None]) -> None:
        state = _read(self._root)
        if state.holder != _NOBODY:
            note(f"Waiting up to {TERM:.0f} s to see whether the last run there is still at work.")
            state = self._outwait(state)
        # A write that was retried may report a conflict with itself, so the store is asked.
        self._write(self._token, state)
        if _read(self._root).holder != self._token:
            raise another_writer(self._root)
        if self._write(_NOBODY, state):
            raise DatasetError(
                f"The store of {self._root} ignores the conditions on a write, so it cannot keep "
                "two runs apart. Use another store, or a folder."
            )

    def confirm(self) -> None:
        if _read(self._root).holder != self._token:
            raise DatasetError(
                f"Another run took over {self._root} while this one was cut off or paused, so "
                "this one stores nothing more. What it had stored is kept."
            )

    def _pass_to(self, holder: str) -> None:
        """If this fails, the next renewal mends it, or else the term runs out."""
        with suppress(DatasetError):
            state = _read(self._root)
            if state.holder == self._token:
                self._write(holder, state)

    def _renew_until(self, ended: threading.Event) -> None:
        while not ended.wait(TERM / _RENEWALS_A_TERM):
            self._pass_to(self._token)

    @contextmanager
    def held(self, note: Callable[[str], None]) -> Iterator[None]:
        self._claim(note)
        ended = threading.Event()
        renewing = threading.Thread(target=self._renew_until, args=(ended,), daemon=True)
        renewing.start()
        try:
            yield
        finally:
            ended.set()
            renewing.join(TERM / _RENEWALS_A_TERM)
            self._pass_to(_NOBODY)
