PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

PYTEST = $(VENV)/bin/python -m pytest -n auto --maxprocesses 4 --dist loadfile
SITE = $(VENV)/bin/zensical build --clean --strict

.PHONY: demo console install test test-slow test-all lint docs

demo: install  ## Enrol and identify ten simulated walkers through a real server
	@$(VENV)/bin/gaitprint demo

console: install  ## Serve the console on simulated walkers, and print its address
	@$(VENV)/bin/gaitprint demo --console

install: $(VENV)/.installed

test: $(VENV)/.installed-test  ## Run the doctests and every test that is not marked slow
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-test  ## Run only the crash, deployment, browser and other slow tests
	$(PYTEST) -m slow

test-all: $(VENV)/.installed-test  ## Run every test
	$(PYTEST)

lint: $(VENV)/.installed-dev  ## Check style, types, layers, the generated code and the manual
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	proto/generate.sh --check
	$(VENV)/bin/python -m tools.reference --check
	$(SITE)

docs: $(VENV)/.installed-dev  ## Generate the reference, and build the manual in site/
	$(VENV)/bin/python -m tools.reference
	$(SITE)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"gaitprint needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable '.[$*]'
	@touch $@
