"""What is public stays, and nothing becomes public by accident."""

from tests.public import surface
from tests.support import DATA


def test_the_public_surface_is_as_pinned():
    pinned, found = set((DATA / "public.txt").read_text().splitlines()), set(surface())
    assert sorted(pinned - found) == [], "Users' programs depend on these."
    assert sorted(found - pinned) == [], "If these are meant to be public, add them to public.txt."
