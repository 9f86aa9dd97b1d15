# Each target sets up what it needs in .venv, from nothing but Python 3.11+ and pip.
PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/pip install
# CONFINE may name a program that wraps each command that starts Ray.
CONFINED := $(if $(CONFINE),"$(CONFINE)")
IN_PARALLEL := -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: paper test hosts lint docs installed lowest bench

paper: .venv/base
	$(BIN)/hedgeray run paper --workers 2

test: .venv/dev
	$(CONFINED) $(BIN)/pytest $(IN_PARALLEL)

# Sweeps on several sealed hosts. It needs root, iproute2 and SeaweedFS's `weed`.
hosts: .venv/dev
	tests/hosts/test-hosts 5 $(CURDIR)/$(BIN)/pytest tests/hosts

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in site/. A broken link or anchor is a warning, and any warning fails.
docs: .venv/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

# The main job and the tutorial, from a wheel in an empty environment outside the checkout.
installed:
	PYTHON=$(PYTHON) .ci/installed

# The tests, on the oldest release of each dependency that pyproject.toml allows. Use Python 3.11:
# those releases have no wheels for newer ones.
lowest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile --quiet --python .venv/lowest --resolution lowest-direct --extra xarray \
		pyproject.toml > .venv/lowest/pins.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest -c .venv/lowest/pins.txt --editable '.[dev]'
	$(CONFINED) .venv/lowest/bin/pytest $(IN_PARALLEL)

bench: .venv/bench
	$(CONFINED) $(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

.venv/base: pyproject.toml | $(BIN)/pip
	$(INSTALL) --quiet --editable .
	@touch $@

.venv/dev .venv/bench .venv/docs: pyproject.toml | $(BIN)/pip
	$(INSTALL) --quiet --editable '.[$(@F)]'
	@touch $@
