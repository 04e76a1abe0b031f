PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --dist worksteal
INSTALL := $(BIN)/python -m pip install -q --no-compile
# Compiling only what is imported, and only once, saves over a minute.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-slow test-realtime safety mutants lint types linked clean

demo: .venv/.run
	$(BIN)/hbci demo $(ARGS)

docs: .venv/.test
	$(BIN)/python docs/pages.py
	$(BIN)/mkdocs build --strict

test: .venv/.test
	$(PYTEST) -n auto --maxprocesses 4 $(ARGS)

# A starved machine trips hbci's watchdogs, so the tests that compute and those that run in real time take turns.
test-slow: .venv/.test
	$(PYTEST) -n auto --maxprocesses 4 -m "slow and not realtime" $(ARGS)
	$(MAKE) test-realtime

# These mostly wait, and a few can share a core; a browser needs one to itself.
test-realtime: .venv/.test
	$(PYTEST) -n 3 -m "realtime and not browser" $(ARGS)
	$(PYTEST) -n 2 -m browser $(ARGS)

# pyproject.toml lists the safety code and its tests once, under [tool.mutmut], for this and for `mutants`.
safety: .venv/.dev
	$(BIN)/python tests/safety_coverage.py

# mutmut names a module by its path, so it works on a copy that is laid out as the package is installed.
mutants: .venv/.mutants
	rm -rf build/mutation
	mkdir -p build/mutation
	cp -r hbci tests docs pyproject.toml build/mutation
	cp -r commands devices sim build/mutation/hbci
	cd build/mutation && ../../$(BIN)/mutmut run > run.log
	cd build/mutation && ../../$(BIN)/python tests/mutants.py

lint: linked
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/linked && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

types: linked
	cd build/linked && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p hbci

# mypy and import-linter cannot follow setuptools' folder mapping, so they check one linked tree.
linked: .venv/.dev
	rm -rf build/linked
	mkdir -p build/linked/hbci
	cd build/linked/hbci && ln -s ../../../hbci/* ../../../commands ../../../devices ../../../sim .

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.test .venv/.dev .venv/.mutants: .venv/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[$*]"
	touch $@ .venv/.test .venv/.run

clean:
	rm -rf .venv build dist *.egg-info
