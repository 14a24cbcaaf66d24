PYTHON ?= python3
BIN := .venv/bin

.PHONY: serve test test-system lint figures benchmark lock

serve: .venv/runtime
	exec $(BIN)/bondbridge serve $(if $(PORT),--port $(PORT))

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

test-system: .venv/system
	$(BIN)/pytest -m system -rs

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/dev
	$(BIN)/python -m examples.figures

benchmark: .venv/dev
	$(BIN)/python -m benchmarks.simulation

# Pin the newest releases that pyproject.toml allows.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet --editable .
	build/lock/bin/pip freeze --exclude-editable > requirements.txt
	build/lock/bin/pip install --quiet --editable '.[dev]'
	build/lock/bin/pip freeze --exclude-editable | grep -vxFf requirements.txt > requirements-dev.txt

.venv/runtime: requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	touch $@

.venv/dev: .venv/runtime requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@

.venv/system: .venv/dev requirements-system.txt
	$(BIN)/pip install --quiet --requirement requirements-system.txt
	touch $@
