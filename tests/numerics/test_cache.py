import os
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import grimp
import pytest
from llvmlite import binding

import hedgeray
from hedgeray.numerics import cache
from hedgeray.numerics.cache import cache_folder, cache_root, list_compiled_sources


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """Where the cache goes, given a home that not even root can write under."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"hedgeray-cache-{os.getuid()}"


def test_an_unwritable_cache_moves_to_a_private_folder(spare):
    assert cache_root() == spare
    assert spare.stat().st_mode & 0o777 == 0o700


def test_a_folder_that_others_could_fill_is_not_used(spare, tmp_path):
    spare.mkdir()
    spare.chmod(0o777)
    assert cache_root() == tmp_path / "file"
    spare.rmdir()
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    spare.symlink_to(tmp_path / "elsewhere")
    assert cache_root() == tmp_path / "file"


def test_each_processor_has_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    ours = cache_folder.__wrapped__()
    assert cache_folder.__wrapped__() == ours
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "another")
    assert cache_folder.__wrapped__() != ours


def test_only_a_change_of_code_changes_the_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    source = tmp_path / "source.py"
    monkeypatch.setattr(cache, "list_compiled_sources", lambda: [source])

    def folder_for(text):
        source.write_text(text)
        return cache_folder.__wrapped__()

    first = folder_for('"""One."""\nx = 1\n')
    assert folder_for('"""Two."""\n\n# A comment.\nx = (1)\n') == first
    assert folder_for('"""One."""\nx = 1.0\n') != first
    for reminder in first.parent.glob("*.name"):
        reminder.write_text(first.name[:5])
    assert folder_for('"""One."""\nx = 1\n') == first


def test_a_read_only_cache_is_used(spare, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "image"))
    baked = cache_folder.__wrapped__()
    (baked / "kernel.nbc").write_text("code")
    can_write = cache._can_write
    # Root could write to it whatever its mode.
    monkeypatch.setattr(cache, "_can_write", lambda folder: folder != baked and can_write(folder))
    copy = cache_folder.__wrapped__()
    assert copy.is_relative_to(spare)
    assert (copy / "kernel.nbc").read_text() == "code"
    spare.chmod(0o777)
    assert cache_folder.__wrapped__() == baked


def test_the_digest_holds_every_kernel_and_all_that_one_can_read():
    graph = grimp.build_graph("hedgeray", exclude_type_checking_imports=True, cache_dir=None)
    jitted = graph.find_modules_that_directly_import("hedgeray.numerics.jit")
    assert "hedgeray.newsvendor.simulate.paired" in jitted
    readable = jitted.union(*map(graph.find_upstream_modules, jitted))
    assert "hedgeray.model.asset" in readable
    digested = {file.resolve() for file in list_compiled_sources()}
    missed = {name for name in readable if Path(find_spec(name).origin).resolve() not in digested}
    assert not missed, "add their packages to _COMPILED_PACKAGES"


def test_no_module_asks_for_numbas_own_cache():
    """That one would miss an edit to a callee."""
    sources = Path(hedgeray.__file__).parent.rglob("*.py")
    asking = re.compile(r'\bcache(=|": )True')
    assert [file for file in sources if asking.search(file.read_text(encoding="utf-8"))] == []


def test_an_edit_to_a_callee_in_a_subfolder_is_compiled(tmp_path):
    package = tmp_path / "hedgeray"
    shutil.copytree(Path(hedgeray.__file__).parent, package, ignore=shutil.ignore_patterns("*.pyc"))
    folder = package / "newsvendor/deep/deeper"
    folder.mkdir(parents=True)
    head = "from hedgeray.numerics.jit import kernel, lean\n"
    (folder.parent / "caller.py").write_text(
        f"{head}from .deeper.callee import inner\n@kernel\ndef outer(): return inner()\n"
    )
    code = "from hedgeray.newsvendor.deep.caller import outer\n"
    code += "print(outer(), len(outer.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_hits(answer):
        (folder / "callee.py").write_text(f"{head}@lean\ndef inner(): return {answer}\n")
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).split()

    assert [answer_and_hits(answer) for answer in (7, 7, 8)] == [["7", "0"], ["7", "1"], ["8", "0"]]
