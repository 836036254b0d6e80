BIN := .venv/bin
READY := .venv/.ready
DOCS_READY := .venv/.docs-ready

.PHONY: demo test lint verify benchmarks forecasts reference docs notebooks

demo: $(READY)
	$(BIN)/glaciermodel demo -o out/demo

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(DOCS_READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m slow

benchmarks: $(READY)
	$(BIN)/python benchmarks/speed.py -o out/speed

forecasts: $(READY)
	$(BIN)/python benchmarks/forecasts.py -o out/forecasts
	$(BIN)/python benchmarks/hindcast.py out/forecasts/storglaciaren

reference: $(READY)
	$(BIN)/python scripts/settings_reference.py

docs: $(DOCS_READY)
	rm -rf out/site
	$(BIN)/sphinx-build --quiet --fail-on-warning docs out/site
	@echo "The manual is out/site/index.html"

notebooks: $(DOCS_READY)
	$(BIN)/python scripts/run_notebooks.py docs/tutorials/*.ipynb

$(DOCS_READY): $(READY)
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

$(READY): pyproject.toml scripts/install.sh
	bash scripts/install.sh
	touch $@
