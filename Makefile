PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test safety lint types clean

demo: .venv/.run
	$(BIN)/hbci demo $(ARGS)

test: .venv/.test
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

safety: .venv/.dev
	$(BIN)/coverage run --branch --include=commands/supervisor.py -m pytest -q tests/test_supervisor.py
	$(BIN)/coverage report --fail-under=100

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' folder mapping, so it checks one linked tree.
types: .venv/.dev
	rm -rf build/typed
	mkdir -p build/typed/hbci
	cd build/typed/hbci && ln -s ../../../hbci/* ../../../commands ../../../devices ../../../sim .
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p hbci

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.test .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@ .venv/.test .venv/.run

clean:
	rm -rf .venv build dist *.egg-info
