PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
export OPENBLAS_NUM_THREADS := 1
# The tests start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench accuracy soak reference

demo: $(VENV)/.product
	$(BIN)/rig run smoke

test: $(VENV)/.test
	$(BIN)/pytest -n 2 --dist worksteal --timeout 600

lint: $(VENV)/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(VENV)/.product
	$(BIN)/python -m docs.generate_reference

# Runs every benchmark of a family, and fails at the end if any did.
family = @status=0; for file in benchmarks/$(1)_*.py; do \
	echo "== $$file"; $(BIN)/python -m benchmarks.$$(basename $$file .py) || status=1; \
	done; exit $$status

bench: $(VENV)/.peers
	$(call family,speed)

accuracy: $(VENV)/.test
	$(call family,accuracy)

soak: $(VENV)/.test
	$(call family,soak)

$(VENV)/.product: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP) install -e .
	@touch $@

# The vendor's client and the peers come without their dependencies, which we do not use.
$(VENV)/.test: $(VENV)/.product
	$(PIP) install -e '.[test]'
	$(PIP) install --no-deps bitalino
	@touch $@

$(VENV)/.peers: $(VENV)/.test
	$(PIP) install --no-deps openradar vmdpy
	@touch $@

$(VENV)/.lint: $(VENV)/.test
	$(PIP) install -e '.[lint]'
	@touch $@
