# Each target works alone, with only Python 3.11+ and make: it creates its virtual environment first.
PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
VENV ?= .venv
SEED ?= 0
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

export NO_ET = 1
export DANDI_NO_ET = 1

.PHONY: demo test lint benchmark calibrate spec reference

demo: $(VENV)/product.installed
	$(BIN)/python -m ndx_sync demo demo

test: $(VENV)/tools.installed
	$(BIN)/python -m pytest -n auto --dist loadfile --no-loadscope-reorder

lint: $(VENV)/tools.installed
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/peers.installed
	$(BIN)/python -m benchmarks

calibrate: $(VENV)/product.installed
	$(BIN)/python -m calibration --seed $(SEED)

spec: $(VENV)/product.installed
	$(BIN)/python spec/write_spec.py
	$(BIN)/python spec/write_schema_page.py

reference: $(VENV)/product.installed
	$(BIN)/python docs/write_reference.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/product.installed: EXTRAS =
$(VENV)/tools.installed: EXTRAS = [test,lint]
$(VENV)/peers.installed: EXTRAS = [benchmark]
$(VENV)/%.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".$(EXTRAS)"
	echo installed > $@
