# Each target sets up .venv first, so all that it needs is Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

PEERS = .venv-peers
PEERS_BIN = $(PEERS)/$(notdir $(BIN))

.PHONY: demo explore test lint benchmark

demo: $(VENV)/.installed
	$(BIN)/ocp solve yellowfin-rebuild

# The live page, of the demo or of another, as with SCENARIO=yellowfin-study.
SCENARIO ?= yellowfin-rebuild
explore: $(VENV)/.installed-explore
	$(BIN)/ocp explore "$(SCENARIO)"

# One numerical thread each, as the tests already run on every core.
test: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# Rewrites the tables of docs/benchmarks.md: all, or some, as with ONLY="speed scaling".
benchmark: $(VENV)/.installed $(if $(filter peers,$(or $(ONLY),peers)),$(PEERS)/.installed)
	$(BIN)/python -m benchmarks $(ONLY)

$(PEERS)/.installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS_BIN)/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

# Made again after an interrupted set-up, which can leave a Python with no pip.
$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/.installed: pyproject.toml $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev $(VENV)/.installed-explore: $(VENV)/.installed-%: pyproject.toml $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
