# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
QUERY := multi(A [ F "work" ], R{"time"}<=35 [ F "work" ])

.PHONY: demo test

demo: .venv/installed
	$(BIN)/smtmdp solve examples/commuter.prism '$(QUERY)' --certificate .venv/demo.json
	$(BIN)/smtmdp check examples/commuter.prism .venv/demo.json

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q smtmdp
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[all,dev]'
	$(BIN)/python -m compileall -q smtmdp
	touch $@ .venv/installed
