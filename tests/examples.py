"""Run the examples of a Markdown page, in order, in the working folder.

A fenced block whose first line is a file's name, as in `# capacity.py`, is written to that file.
Any other `sh` block runs in bash, and any other `python` block in the page's one namespace. What
cannot run in a test, such as a synopsis or a cluster's commands, is indented instead of fenced.
A block of plain `hedgeray` commands is only parsed by bash, and run in this process, which saves a
second for each. A page must name each caveat that its examples earn.
"""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

from click.testing import CliRunner

from hedgeray import CaveatWarning
from hedgeray.cli.app import app
from hedgeray.core.codes import Caveat

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]

# Ray takes longer to start than any example takes to run. `make installed` runs a sweep on it.
_PRELUDE = """
python() { "$PYTHON" "$@"; }
hedgeray() { if [[ $1 == run ]]; then set -- "$@" --serial; fi; call "$@"; }
"""
_START = 'call() { python -P -m hedgeray "$@"; }\n'
_PRINT = 'call() { printf "%s\\0" "$@"; echo; }\n'


def blocks(text):
    """Each fenced block's language and code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M)


def _bash(code):
    environment = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        ["bash", "-ec", _PRELUDE + code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done


def _is_plain(code):
    """Whether it has only hedgeray's commands, and no pipe or redirection."""
    lines = re.sub(r"\\\n|\"[^\"]*\"|'[^']*'", "", code).splitlines()
    return all(re.fullmatch(r"hedgeray [^|<>;&$`]*", line) for line in lines)


def _shell(code):
    if not _is_plain(code):
        return _bash(_START + code).stderr
    said = ""
    for command in _bash(_PRINT + code).stdout.split("\0\n")[:-1]:
        done = CliRunner().invoke(app, command.split("\0"))
        assert done.exit_code == 0, f"{code}\n{done.stderr}{done.exception!r}"
        said += done.stderr
    return said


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
