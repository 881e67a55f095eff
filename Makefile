# Each target makes the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
# Where tests share the cores, libraries' threads only spin, and a heap that shrinks is soon paged in again.
SHARING_CORES := OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 LP_NUM_THREADS=0 MALLOC_TOP_PAD_=67108864

.PHONY: demo test scores check pythons newest-network calibrations

demo: .venv/installed
	$(BIN)/rtcolor demo

# The virtual machine's tests run alone, as its cameras keep real time. Three workers keep two cores busy.
test: .venv/installed-dev
	$(BIN)/pytest -m guest
	$(SHARING_CORES) $(BIN)/pytest -n 3 -m 'not guest'

scores: .venv/installed-dev
	$(SHARING_CORES) $(BIN)/pytest -q tests/*/test_accuracy.py

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pythons: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(SHARING_CORES) $(BIN)/python -m tools.check.pythons

newest-network: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(SHARING_CORES) $(BIN)/python -m tools.check.pythons --network

calibrations: .venv/installed
	$(BIN)/python -m tools.make.calibrations

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("rtcolor needs Python 3.11 or later; try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e '.[dev]'
	touch .venv/installed $@
