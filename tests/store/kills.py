"""Stop a run dead at a chosen step, and see what a folder holds."""

import itertools
import os
import stat

import pytest

from hedgeray.store import folder


class Killed(BaseException):
    pass


def killed_at(fatal, run, *arguments, **options):
    """Kill a call before its `fatal`th change to the disk. Returns whether it got so far."""
    steps = itertools.count()

    def mortal(step):
        def attempt(*arguments, **options):
            # Once dead, the process does nothing more: no handler gets to write.
            if next(steps) >= fatal:
                if step is os.fdatasync and stat.S_ISREG(os.fstat(arguments[0]).st_mode):
                    os.ftruncate(arguments[0], fatal)
                raise Killed
            return step(*arguments, **options)

        return attempt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", mortal(os.fdatasync))
        patch.setattr(os, "replace", mortal(os.replace))
        patch.setattr(os, "link", mortal(os.link))
        patch.setattr(os, "unlink", mortal(os.unlink))
        patch.setattr(folder, "exchange", mortal(folder.exchange))
        try:
            run(*arguments, **options)
        except Killed:
            return True
    return False


def snapshot(folder):
    """Every file's bytes, but for the lock, which has none."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files}
