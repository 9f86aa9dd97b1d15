import subprocess
import sys

from hedgeray.execute.ray.cluster import _code_for_workers


def test_bash_can_start_a_python_in_an_awkward_folder(tmp_path, monkeypatch):
    python = tmp_path / "résumé (1)#a=b" / "python"
    python.parent.mkdir()
    python.write_text("#!/bin/sh\necho started\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    # As Ray starts a worker.
    command = f"exec {_code_for_workers()['py_executable']} worker.py"
    assert subprocess.check_output(["bash", "-c", command]) == b"started\n"
    monkeypatch.setattr(sys, "executable", "/usr/bin/python3")
    assert "py_executable" not in _code_for_workers()
