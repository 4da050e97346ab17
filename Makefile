PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test validate lint docs bench

demo: .venv/.installed
	$(BIN)/protocell run examples/one_gmm.toml --max-cells 256 --seed 1 --out runs/demo
	@echo "Open runs/demo/tree.png to see the family tree."

test: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not validation"

validate: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m validation

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html to read the manual."

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ .venv/.installed
