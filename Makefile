PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile
WEB := tests/export/web

.PHONY: setup train test lint

setup: .venv/.dev $(WEB)/node_modules

train: .venv/.base
	$(BIN)/python scripts/train.py $(ARGS)

test: lint setup
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(PIP) --upgrade pip

.venv/.base: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[dev,tflite,slurm]"
	touch $@ .venv/.base

# For the test under onnxruntime-web, which is skipped where there is no Node.js.
$(WEB)/node_modules: $(WEB)/package.json
	if command -v npm >/dev/null; then cd $(WEB) && npm install --silent --no-package-lock --ignore-scripts && touch node_modules; fi
