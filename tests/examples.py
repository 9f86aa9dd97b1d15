"""Run the examples of a Markdown page, in order, in the working folder.

A fenced block whose first line is a file's name, as in `# capacity.py`, is written to that file.
Any other `sh` block runs in bash, and any other `python` block in the page's one namespace. What
cannot run in a test, such as a synopsis or a cluster's commands, is indented instead of fenced.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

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


def run_examples(text):
    """Returns the namespace of the Python blocks."""
    namespace = {"__name__": "__main__"}
    for language, code in blocks(text):
        if named := re.match(r"# ([\w/-]+\.\w+)\n", code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code)
        elif language in ("sh", "bash"):
            _shell(code)
        elif language == "python":
            exec(code, namespace)
    return namespace
