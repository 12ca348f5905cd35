PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: study risk test lint docs install clawpack lock schema

study: install
	$(BIN)/snakemake $(OPTIONS)

risk: install
	$(BIN)/snakemake --configfile config/risk/slide.yaml $(OPTIONS)
	$(BIN)/snakemake --configfile config/risk/earthquake.yaml $(OPTIONS)
	$(BIN)/tsunami-mice combine config/risk/sources.yaml --table loss --out results/risk

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup $(OPTIONS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakemake --lint

docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

install: $(VENV)/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	@touch $@

$(VENV)/.installed-test: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[test,anuga,umbridge]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[docs]'
	@touch $@ $(VENV)/.installed

# For the tests of GeoClaw, which find it through CLAW=$(VENV)/clawpack.
clawpack: $(VENV)/clawpack/clawpack/__init__.py

$(VENV)/clawpack/clawpack/__init__.py: | $(BIN)/pip
	# pip compiles the package only to read its name, which is quicker unoptimised.
	FFLAGS=-O0 CFLAGS=-O0 $(BIN)/pip download --quiet --no-deps --no-binary clawpack --dest $(VENV)/clawpack clawpack==5.14.0
	tar --extract --file $(VENV)/clawpack/clawpack-5.14.0.tar.gz --directory $(VENV)/clawpack --strip-components 1

# After a change to the dependencies in pyproject.toml. Needs uv.
lock:
	uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make lock' --output-file requirements.lock

# After a change to the settings.
schema: install
	$(BIN)/python -c 'import json, tsunami_mice.config as c; print(json.dumps(c.schema(), indent=1))' \
		> workflow/schemas/config.schema.json
