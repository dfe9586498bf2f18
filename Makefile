PYTHON ?= python3
EXP ?= tradeoff
BIN := .venv/bin
LOWEST := .venv-lowest

.PHONY: install experiment notebook test test-slow test-lowest test-notebooks test-wheel lint docs site benchmark clean

install: .venv/installed

# make experiment EXP=tradeoff [CASE=my/case.yaml] [ARGS="--set sampling.seed=1"]
experiment: .venv/installed
	$(BIN)/energyhub experiment "$(EXP)" $(if $(CASE),--case "$(CASE)") -o results $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow $(ARGS)

# All tests, on the lowest version that pyproject.toml allows of each direct dependency.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -n 2 --dist worksteal $(ARGS)

notebook: .venv/installed-notebook
	$(BIN)/jupyter lab notebooks $(ARGS)

test-notebooks: .venv/installed-dev
	$(BIN)/jupyter-execute notebooks/*.ipynb

test-wheel: .venv/installed-dev
	.ci/check-wheel

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

site: .venv/installed-dev
	$(BIN)/mkdocs build

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/run.py $(ARGS)

clean:
	rm -rf .venv $(LOWEST) site .mypy_cache .ruff_cache .pytest_cache .import_linter_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "energyhub needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@ .venv/installed

# pip cannot choose the lowest versions, and uv can.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[dev]"
	@touch $@
