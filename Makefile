PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs clean

demo: .venv/.core
	$(BIN)/skforecasters compare --out demo-output

test: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.dev
	$(BIN)/python docs/run_examples.py
	$(BIN)/sphinx-build -q -W docs site

clean:
	rm -rf .venv build demo-output site *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: setup.cfg requirements-dev.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c requirements-dev.txt -e .
	touch $@

.venv/.dev: .venv/.core
	$(BIN)/python -m pip install -q -r requirements-dev.txt
	touch $@
