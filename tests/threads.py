"""Thread switches at chosen lines, so that a race shows every time and not by luck."""

import sys
from itertools import count


def _interrupt(module, line_number, call, interruption):
    """Run `call`, pausing for `interruption` before the given one of its lines in `module`.

    Returns whether it ran that many lines.
    """
    lines_run = 0

    def trace(frame, event, _):
        nonlocal lines_run
        # The module's own functions may loop for long. It is its methods that hold shared state.
        if frame.f_globals is not vars(module) or "self" not in frame.f_code.co_varnames:
            return None
        if event == "line":
            lines_run += 1
            if lines_run == line_number:
                interruption()
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    finally:
        sys.settrace(previous)
    return lines_run >= line_number


def interleave(module, make, one, other):
    """For each line of `module`'s methods that `one` runs, let `other` run just before it.

    Both take a shared object, which `make` makes anew each time, and assert what they get.
    """

    def switch_at(line_number):
        shared = make()
        return _interrupt(module, line_number, lambda: one(shared), lambda: other(shared))

    assert switch_at(1), "no method of the module was run"
    for line_number in count(2):
        if not switch_at(line_number):
            return
