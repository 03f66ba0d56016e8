BIN := .venv/bin
ROOMS := api core examples migrations store worker

# mypy and import-linter read folders, not import hooks, so they get the package as it is installed.
build/tree:
	mkdir -p $@/quaylife
	for path in $(ROOMS) quaylife/*.py; do ln -sfn $(CURDIR)/$$path $@/quaylife/; done

lint: build/tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/tree && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p quaylife
	cd build/tree && ../../$(BIN)/lint-imports --config ../../pyproject.toml
