PYTHON ?= $(shell python3.11 -c "" 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

# The tools are installed without bytecode, and each process of the tests would make it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs

demo: .venv/has-package
	$(BIN)/hvrp-mip solve instances/utrecht.xlsx -o demo.html -o demo.xlsx

test: .venv/has-tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-tools
	$(BIN)/mkdocs build

.venv/has-package: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/has-tools: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) ".[dev]" --no-compile
	touch $@
