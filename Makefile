BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint verify benchmarks forecasts reference

demo: $(READY)
	$(BIN)/glaciermodel demo -o out/demo

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m slow

benchmarks: $(READY)
	$(BIN)/python benchmarks/speed.py -o out/speed

forecasts: $(READY)
	$(BIN)/python benchmarks/forecasts.py -o out/forecasts
	$(BIN)/python benchmarks/hindcast.py out/forecasts/storglaciaren

reference: $(READY)
	$(BIN)/python scripts/settings_reference.py

$(READY): pyproject.toml scripts/install.sh
	bash scripts/install.sh
	touch $@
