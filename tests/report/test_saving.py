import altair as alt
import pandas as pd
import pytest

from hedgeray import InputError
from hedgeray.report.saving import save_chart


def bars(*names):
    return alt.Chart(pd.DataFrame({"name": names})).mark_bar().encode(x="name:N", y="count()")


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.html", b"<!doctype"), ("a.PNG", b"\x89PNG"), ("a.svg", b"<svg"), ("a.pdf", b"%PDF")],
)
def test_the_ending_names_the_format(tmp_path, name, start):
    assert save_chart(bars("a"), tmp_path / "new" / name).read_bytes().startswith(start)


def test_a_page_holds_any_number_of_rows_as_text(tmp_path):
    page = save_chart(bars(*["</script>$vega"] * 6000), tmp_path / "a.html").read_text()
    assert page.count(r"\u003c/script>$vega") == 6000


@pytest.mark.parametrize(
    ("name", "words"), [("a.jpg", "End it in one of .html"), ("a", "End it"), (".", "Name a file")]
)
def test_a_bad_name_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        save_chart(bars("a"), tmp_path / name)
    assert not list(tmp_path.iterdir())
