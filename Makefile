PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint install-test docs figures bench backtest clean

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q reservecli
	touch $@

run: $(VENV)/.installed
	$(BIN)/reservecli run configs/quarter_end.yaml --out results/quarter_end --overwrite

test: lint
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-test: $(VENV)/.installed
	PYTHON=$(BIN)/python scripts/install_test.sh

docs: $(VENV)/.installed
	$(BIN)/python -m scripts.generate

figures: $(VENV)/.installed
	$(BIN)/python -m tests.stored_figures $(ONLY)

backtest: $(VENV)/.installed
	$(BIN)/python -m tests.benchmarks.backtest

.venv-peers/.installed: tests/benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@

bench: $(VENV)/.installed .venv-peers/.installed
	$(BIN)/python -m compileall -q reservecli
	$(BIN)/python -m tests.benchmarks $(ONLY)

clean:
	rm -rf $(VENV) .venv-peers results dist
