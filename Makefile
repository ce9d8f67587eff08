PYTHON ?= python3
BIN := .venv/bin
PACKAGES := solver pipeline sweeps cluster

.PHONY: setup test lint test-cluster figures bench clean

setup: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[cluster,dev]"
	touch $@

test: lint
	$(BIN)/pytest

# mypy cannot follow an editable install, so it gets the namespace package as links.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typed/heatsweep
	for name in $(PACKAGES); do ln -sfn ../../../$$name build/typed/heatsweep/$$name; done
	MYPYPATH=build/typed $(BIN)/mypy $(PACKAGES:%=-p heatsweep.%)

test-cluster: setup
	bash tests/cluster/with_slurm.sh $(BIN)/pytest -m slurm tests/cluster

figures: setup
	$(BIN)/heatsweep figures -o figures

bench: setup
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build dist *.egg-info
