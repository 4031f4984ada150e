PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PAPER = outputs/paper
SWEEP = $(BIN)/python -m decomp -m hydra/launcher=joblib

.PHONY: run kernels test soak lint docs bench paper

run: $(VENV)/has-base  ## solve the bundled town; ARGS="method=colgen" passes options
	$(BIN)/python -m decomp $(ARGS)

kernels: $(VENV)/has-test  ## compiled once here, and not by each of the tests' processes
	$(BIN)/python -m decomp instance=five hydra.run.dir=$(VENV)/warm-up
	$(BIN)/python -m decomp instance=tests/stored/1-994bb96/model.lp hydra.run.dir=$(VENV)/warm-up-model

test: kernels
	$(BIN)/python -m pytest -q -n auto --dist worksteal $(ARGS)

soak: kernels  ## 11,500 random cases against exact answers; ARGS="--first 17 --cases 1" repeats one
	PYTHONPATH=tests $(BIN)/python -m differential $(ARGS)
	$(if $(ARGS),,$(BIN)/python -m pytest -q -n auto --dist worksteal --every-case)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: $(VENV)/has-lint  ## the manual, in build/docs; any warning fails it
	$(BIN)/sphinx-build -q -W --keep-going -E docs build/docs

bench: $(VENV)/has-base  ## ARGS="--sets tight --solvers decomp scip" picks a subset
	$(BIN)/python benchmarks/run.py $(ARGS)

paper: $(VENV)/has-joblib  ## ALL=1 runs all 86 cases
	$(BIN)/python -m decomp instance=five hydra.run.dir=$(VENV)/warm-up
	$(SWEEP) experiment=cuts hydra.sweep.dir=$(PAPER)/cuts
	$(SWEEP) experiment=methods$(if $(ALL),_all) hydra.sweep.dir=$(PAPER)/methods $(ARGS)
	$(BIN)/python benchmarks/paper.py $(PAPER)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".$(if $(filter base,$*),,[$*])"
	touch $@
