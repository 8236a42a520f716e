PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo serve test test-checked lint

demo: .venv/installed
	$(BIN)/stp simulate oberharz --strategy exact --out out/demo

serve: .venv/installed-serve
	$(BIN)/stp serve oberharz --demo

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2

# The property tests, on a kernel that plain Numba compiles and that checks every array index.
test-checked: .venv/installed-dev
	STP_KERNEL=checked $(BIN)/pytest --numprocesses 2 tests/test_properties.py tests/kernel tests/solvers

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing stp into .venv ..."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-serve: pyproject.toml | $(BIN)/python
	@echo "Installing stp and its server into .venv ..."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[serve]"
	@touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing stp and its development tools into .venv ..."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/installed .venv/installed-serve
