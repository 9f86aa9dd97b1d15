"""Run the examples of a Markdown page, in order, in the working folder.

A fenced block whose first line is a file's name, as in `# capacity.py`, is written to that file.
Any other `sh` block runs in bash, and any other `python` block in the page's one namespace. What
cannot run in a test, such as a synopsis or a cluster's commands, is indented instead of fenced.
A page must name each caveat that its examples earn.
"""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

from hedgeray import CaveatWarning
from hedgeray.core.codes import Caveat

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]

# Ray takes longer to start than any example takes to run. `make installed` runs a sweep on it.
_PRELUDE = """
python() { "$PYTHON" "$@"; }
hedgeray() { if [[ $1 == run ]]; then set -- "$@" --serial; fi; python -P -m hedgeray "$@"; }
"""


def blocks(text):
    """Each fenced block's language and code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M)


def _shell(code):
    environment = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        ["bash", "-ec", _PRELUDE + code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done.stderr


def _python(code, namespace):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CaveatWarning)
        exec(code, namespace)
    return "\n".join(str(each.message) for each in caught)


def _check_explained(said, text):
    for caveat in Caveat:
        if re.search(rf"^(Caveat )?{caveat.word}[,:]", said, re.M):
            assert f"`{caveat.word}`" in text, f"An example earns an unexplained caveat:\n{said}"


def run_examples(text):
    """Returns the namespace of the Python blocks."""
    namespace = {"__name__": "__main__"}
    for language, code in blocks(text):
        if named := re.match(r"# ([\w/-]+\.\w+)\n", code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code)
        elif language in ("sh", "bash"):
            _check_explained(_shell(code), text)
        elif language == "python":
            _check_explained(_python(code, namespace), text)
    return namespace
