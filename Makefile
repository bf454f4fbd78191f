PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint notebooks benchmarks

demo: .venv/.core
	$(BIN)/seisdoa demo --out out/demo

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/.notebooks
	$(BIN)/jupyter lab notebooks

benchmarks: .venv/.benchmarks
	for name in real_noise auto detection beams real_speed recordings accuracy ssfns_speed scan_speed scan_scale; do \
		$(BIN)/python -m benchmarks.$$name || exit 1; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
