"""Start the picture engine early. This imports little, so that it can overlap the other imports."""

import threading

import vl_convert


def warm_up() -> None:
    """Its first picture takes half a second, which another core can spend meanwhile."""
    threading.Thread(target=vl_convert.vegalite_to_svg, args=({"mark": "point"},)).start()
