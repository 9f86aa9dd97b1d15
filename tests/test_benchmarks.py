"""The benchmarks are too slow to run here, but they must keep up with the package's names."""

import ast
import importlib
from pathlib import Path

import pytest

MODULES = sorted((Path(__file__).parents[1] / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_a_benchmark_imports_and_so_do_its_functions(path):
    importlib.import_module(f"benchmarks.{path.stem}")
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("hedgeray", "benchmarks")):
            exec(ast.unparse(node), {})
