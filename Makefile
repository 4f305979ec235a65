PYTHON ?= python3
BIN := .venv/bin
FLOORS := build/floors
DEMO := compare joint-nr --vary temporal_window=3x3,1x8 --json demo/review.json --html demo/review.html

.PHONY: demo test lint floors

demo: .venv/.installed
	$(BIN)/archsim $(DEMO)

test: .venv/.installed-test
	$(BIN)/pytest -n 2 --dist worksteal $(PYTEST_FLAGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The main job with every dependency at its lowest version. Those have wheels for Python 3.11; an empty cache makes
# that Numba and LLVM compile everything.
floors: $(FLOORS)/.installed
	rm -rf $(FLOORS)/work && mkdir $(FLOORS)/work
	cd $(FLOORS)/work && export ARCHSIM_CACHE=cache && ../bin/archsim $(DEMO) \
	  && ../bin/archsim --help && ../bin/archsim run --help && ../bin/python $(CURDIR)/.ci/mpg_round_trip.py
	$(FLOORS)/bin/archsim sweep joint-nr 2>&1 | grep 'Missing option'

$(FLOORS)/.installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py > $(FLOORS)/pins.txt
	$(FLOORS)/bin/pip install --quiet --disable-pip-version-check --requirement $(FLOORS)/pins.txt --editable .
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ .venv/.installed

.PRECIOUS: .venv/.installed-%
