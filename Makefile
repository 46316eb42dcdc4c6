PYTHON ?= python3
BIN := .venv/bin
# Most of the tests' time goes into compiling programs that then run for a moment.
QUICK_COMPILING := --xla_backend_optimization_level=1 --xla_llvm_disable_expensive_passes=true

.PHONY: demo test test-long lint docs

demo: .venv/installed
	$(BIN)/python -c "from sklearn.datasets import load_diabetes; \
	load_diabetes(as_frame=True, scaled=False).frame.to_csv('.venv/diabetes.csv', index=False)"
	$(BIN)/proxmcmc lasso .venv/diabetes.csv --response target --seed 0

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 XLA_FLAGS="$(QUICK_COMPILING)" $(BIN)/pytest -n 2 -m "not long"

test-long: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -m long

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ .venv/installed
