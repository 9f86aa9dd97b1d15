"""Run tutorial.md in a Jupyter kernel, and rewrite its outputs, its pictures and its notebook.

The page is the source. What follows a `python` block is that block's output: a `text` block, or a
picture. With --check nothing is written, and the shipped notebook must print what the page shows.
"""

import base64
import math
import re
import sys
import tempfile
from pathlib import Path

import nbformat
import vl_convert
from nbclient import NotebookClient

PAGE = Path(__file__).with_suffix(".md")
NOTEBOOK = PAGE.with_suffix(".ipynb")

_STEP = re.compile(
    r"^```python\n(?P<code>.*?)\n```\n"
    r"(?:\n```text\n(?P<text>.*?)\n```\n)?"
    r"(?P<picture>\n!\[[^\]]*\]\((?P<file>[^)]*)\)\n)?",
    re.S | re.M,
)
_NUMBER = re.compile(r"-?\d[\d,]*(?:\.(\d+))?")
# Only a first run says this.
_COMPILING = re.compile(r"^Compiling the kernels.*\n?", re.M)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook(page):
    """The page's text and code as cells, with no outputs."""
    cells = []
    start = 0
    for step in _STEP.finditer(page):
        if prose := page[start : step.start()].strip():
            cells.append(nbformat.v4.new_markdown_cell(prose))
        cells.append(nbformat.v4.new_code_cell(step["code"]))
        start = step.end()
    cells.append(nbformat.v4.new_markdown_cell(page[start:].strip()))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def _png(shown):
    if "image/svg+xml" in shown:
        return vl_convert.svg_to_png(shown["image/svg+xml"], scale=1.5)
    return base64.b64decode(shown.get("image/png", ""))


def _text_and_picture(cell):
    texts = []
    picture = b""
    for output in cell.outputs:
        shown = output.get("data", {"text/plain": output.get("text")})
        if png := _png(shown):
            picture = png
        else:
            texts.append(shown["text/plain"].rstrip())
    return _COMPILING.sub("", "\n".join(texts)).strip("\n"), picture


def execute(book):
    """Each code cell's text and picture, from a kernel in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(book, timeout=600, resources={"metadata": {"path": folder}}).execute()
    return [_text_and_picture(cell) for cell in book.cells if cell.cell_type == "code"]


def _are_near(old, new):
    last_digit = 10 ** -len(old[1]) if old[1] else 0
    values = (float(number[0].replace(",", "")) for number in (old, new))
    return math.isclose(*values, rel_tol=0.01, abs_tol=1.5 * last_digit)


def agree(shown, printed):
    """Whether the words are the same, and each number is within 1% or its last decimal."""
    # A table's rules and padding follow the width of its numbers.
    words = [re.sub(r"--+", "", _NUMBER.sub("#", text)).split() for text in (shown, printed)]
    numbers = map(_NUMBER.finditer, (shown, printed))
    return words[0] == words[1] and all(map(_are_near, *numbers))


def check():
    outputs = execute(nbformat.read(NOTEBOOK, 4))
    for step, (text, picture) in zip(_STEP.finditer(PAGE.read_text()), outputs, strict=True):
        if not agree(step["text"] or "", text) or bool(picture) != bool(step["picture"]):
            sys.exit(
                f"{step[0]}\nThat step now gives {'a picture' if picture else 'no picture'}, and:\n"
                f"{text}\nRun `python docs/tutorial.py`, and reread what the page concludes."
            )


def rewrite():
    page = PAGE.read_text()
    outputs = iter(execute(notebook(page)))

    def with_output(step):
        text, picture = next(outputs)
        if picture:
            (PAGE.parent / step["file"]).write_bytes(picture)
        shown = f"\n```text\n{text}\n```\n" if text else ""
        return f"```python\n{step['code']}\n```\n{shown}{step['picture'] or ''}"

    PAGE.write_text(_STEP.sub(with_output, page))
    nbformat.write(notebook(page), NOTEBOOK)


if __name__ == "__main__":
    check() if sys.argv[1:] == ["--check"] else rewrite()
