PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet

.PHONY: demo test test-host test-micropython test-packaging lint format setup clean

demo: setup
	$(BIN)/vitalrail run demo

test: setup
	$(PYTEST) --numprocesses auto
	$(PYTEST) -m real_time

test-host: setup
	$(PYTEST) -m host

test-micropython: .venv/micropython.done
	$(PYTEST) -m micropython

test-packaging: setup
	$(PYTEST) --numprocesses 2 -m packaging

lint: .venv/lint.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/lint.done
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

setup: .venv/test.done

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Installs one extra, and builds the C core. A change to the C does so again.
.venv/%.done: pyproject.toml build_native.py $(wildcard firmware/native/*.[ch]) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test,$*]'
	touch .venv/test.done $@

clean:
	rm -rf .venv build dist *.egg-info firmware/native/*.so
