PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: run test soak lint bench conformance dashboards lock

run: $(READY)
	$(BIN)/leqd demo

test: $(READY)
	$(BIN)/python -m compileall -q monitor drivers
	$(BIN)/pytest -q -n 6 --dist worksteal

soak: $(READY)
	$(BIN)/pytest -q -m soak

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m tests.bench $(ONLY)

conformance: $(READY)
	$(BIN)/python -m tests.conformance

dashboards: $(READY)
	$(BIN)/python -m deploy.grafana.generate

lock: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate --output-file requirements.lock pyproject.toml

$(READY): requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
