"""Pictures of Vega-Lite specifications.

The engine takes half a second to start, and holds Python's lock meanwhile. So a command starts it
in a process of its own, before it imports or reads anything else.
"""

import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

import vl_convert

Spec = dict[str, Any]
Paint = Callable[[Spec, str, str], bytes]
PICTURES = ("pdf", "svg", "png")
_PIXELS_PER_INCH = 216
_SUBSCRIPT_IN_TEXT = re.compile("₀(?=[^<>]*<)")
_LOWERED_ZERO = '<tspan baseline-shift="-20%" font-size="70%">0</tspan>'


def paint_here(spec: Spec, vega_lite: str | None, form: str) -> bytes:
    """`vega_lite` is a version, and `form` is one of PICTURES."""
    svg = vl_convert.vegalite_to_svg(spec, vega_lite)
    if form == "svg":
        return svg.encode()
    # Common fonts have no subscripts, and the whole line would be set in another face.
    svg = _SUBSCRIPT_IN_TEXT.sub(_LOWERED_ZERO, svg)
    if form == "png":
        return vl_convert.svg_to_png(svg, ppi=_PIXELS_PER_INCH)
    return vl_convert.svg_to_pdf(svg)


@contextmanager
def painter() -> Iterator[Paint]:
    """What paints in another process. If that fails, this one paints, or raises the reason."""
    ours, theirs = Pipe()
    with ours, ExitStack() as stack:
        # With no room for a process, the connection is left as if one had died.
        with theirs, suppress(OSError):
            command = [sys.executable, "-P", __file__]
            other = subprocess.Popen(command, stdin=theirs.fileno(), stderr=subprocess.DEVNULL)
            stack.enter_context(other)
            stack.callback(other.kill)

        def paint(*request: Any) -> bytes:
            with suppress(OSError, EOFError):
                ours.send(request)
                return ours.recv_bytes()
            return paint_here(*request)

        yield paint


if __name__ == "__main__":
    paint_here({"mark": "point", "title": "Load the fonts too"}, None, "png")
    command = Connection(sys.stdin.fileno())
    while True:
        command.send_bytes(paint_here(*command.recv()))
