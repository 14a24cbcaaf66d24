PYTHON ?= python3
BIN := .venv/bin

# The embedded server is conda-forge's Valkey where that can be had. CONDA= leaves it alone.
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
VALKEY := $(CURDIR)/.venv/valkey
export PATH := $(VALKEY)/linked:$(PATH)

.PHONY: valkey serve test test-system lint figures benchmark lock

serve: valkey
	exec $(BIN)/bondbridge serve $(if $(PORT),--port $(PORT))

test: lint valkey
	$(BIN)/pytest -n 2 --dist loadfile

test-system: .venv/system valkey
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

# Only the server goes on PATH: the package also has an openssl and a redis-server.
valkey: .venv/runtime
ifneq ($(CONDA),)
	@test -x "$(VALKEY)/linked/valkey-server" || { \
	  "$(CONDA)" create --quiet --yes --prefix "$(VALKEY)" --override-channels --channel conda-forge valkey-server=9 \
	  && mkdir "$(VALKEY)/linked" && ln -s ../bin/valkey-server "$(VALKEY)/linked/"; \
	} || { rm -rf "$(VALKEY)"; echo "Valkey could not be had from conda-forge, so the copy from PyPI will serve."; }
endif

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
