PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile
PYTEST := $(BIN)/python -m pytest -n 2 --dist worksteal
# Without Node.js, the web app's checks and tests are left out.
NODE_MODULES := $(if $(shell command -v npm),web/node_modules)
LOWEST ?= .venv/lowest
# Packages are installed uncompiled, so each is compiled when first imported. If that is not kept, torch and
# Lightning take half a minute in every process.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup train web phone figures test test-all test-lowest lint lint-types lint-rest

setup: .venv/.dev $(NODE_MODULES)

train: .venv/.base
	$(BIN)/python scripts/train.py $(ARGS)

# A static site in web/dist, with the shipped model or another: make web MODEL=run/model
web: web/node_modules .venv/.base
	$(BIN)/python scripts/build_web.py $(if $(MODEL),--model "$(MODEL)")

# That site, served to the local network with a QR code for a phone.
phone: web
	$(BIN)/vitamon serve --network $(ARGS)

# Every command of docs/results.md, into figures/. If it is stopped, it goes on. ARGS may name headings of that page.
figures: setup
	$(BIN)/python scripts/figures.py $(ARGS)

# The linters, and a test of every feature.
test: lint setup
	$(PYTEST) -m "not slow" $(ARGS)

# All that `make test` leaves out: the long accuracy and end-to-end runs.
test-all: setup
	$(PYTEST) -m slow $(ARGS)

# The tests, with each dependency at the lowest version that pyproject.toml allows, in an environment of its own:
#   make test-lowest ARGS="tests/io tests/data"
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m pytest $(ARGS)

lint: setup
	@$(MAKE) --no-print-directory -j 2 lint-types lint-rest

lint-types:
	$(BIN)/mypy --num-workers 2

lint-rest:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(if $(NODE_MODULES),cd web && npm run --silent check)

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(PIP) --upgrade pip

.venv/.base: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[dev,tflite,slurm,sweep]"
	touch $@ .venv/.base

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*(line.split(",")[0].replace(">=", "==") for line in project["dependencies"]), sep="\n")' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile -c $(LOWEST)/pins.txt -e ".[dev,slurm,sweep]"
	touch $@

web/node_modules: web/package.json web/package-lock.json
	@command -v npm >/dev/null || { echo "The web app needs Node.js 20 or later, with npm."; exit 2; }
	cd web && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
	touch $@
