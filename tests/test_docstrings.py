"""Every public name is in the reference, with its arguments, result and an example that runs."""

import dataclasses
import doctest
import inspect
import re
import tempfile

import pytest

import hedgeray
from tests.examples import ROOT

REFERENCE = (ROOT / "docs/api.md").read_text()
ENTRIES = re.findall(r"^\.\. auto\w+:: (\w+)(\(\))?(?:\n +:members: (.+))?", REFERENCE, re.M)
PUBLIC = {name: getattr(hedgeray, name) for name in hedgeray.__all__}
METHODS = {
    f"{name}.{member}": getattr(PUBLIC[name], member)
    for name, _, members in ENTRIES
    for member in members.replace(",", " ").split()
}
# The reference hides the constructor of what is only ever returned.
RESULTS = {name for name, hidden, _ in ENTRIES if hidden}
# Their fields are the columns in tables.md.
ROWS = {"Solution", "PayoffSolution"}


def listed(thing, section):
    """The names under a heading of the docstring."""
    found = re.search(rf"^{section}:\n((?: .*\n)+)", inspect.getdoc(thing) + "\n", re.M)
    return set(re.findall(r"^    \**(\w+):", found[1], re.M)) if found else set()


def test_the_reference_has_every_public_name():
    assert sorted(name for name, _, _ in ENTRIES) == sorted(PUBLIC)


@pytest.mark.parametrize("name", sorted((PUBLIC | METHODS).keys() - ROWS))
def test_arguments_and_result_are_described(name):
    thing = (PUBLIC | METHODS)[name]
    if name in RESULTS:
        fields = {each.name for each in dataclasses.fields(thing) if each.name[0] != "_"}
        assert fields <= listed(thing, "Attributes")
    elif inspect.isfunction(thing):
        assert listed(thing, "Args") == inspect.signature(thing).parameters.keys() - {"self"}
        assert "Returns:" in thing.__doc__
    elif inspect.isfunction(thing.__init__):
        assert listed(thing, "Args") == inspect.signature(thing).parameters.keys()
    else:
        assert thing.__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert ">>>" in PUBLIC[name].__doc__
    runner = doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"__name__": "__main__"}):
        runner.run(test)
    assert runner.tries
    assert not runner.failures
