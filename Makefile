# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
QUERY := multi(A [ parity ], P>=1/2 [ F "bike" ], P>=5/6 [ F "board" ])

.PHONY: demo test

demo: .venv/installed
	$(BIN)/smtmdp solve examples/gameshow.json '$(QUERY)' --certificate .venv/demo.json
	$(BIN)/smtmdp check examples/gameshow.json .venv/demo.json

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
