PYTHON ?= python3
BIN := .venv/bin
DEVICES := $(sort $(wildcard devices/*.toml))
CARDS := $(sort $(wildcard devices/fitted/*.toml))

.PHONY: all setup generate test docs clean

all: generate
	$(BIN)/fetsmith verify $(DEVICES) $(CARDS)

generate: setup
	$(BIN)/fetsmith generate $(DEVICES)
	$(BIN)/fetsmith generate $(CARDS) --target ngspice,ltspice,pspice,xyce,kicad,qucs

test: setup .tools/ngspice-stable/bin/ngspice .tools/adms/bin/admsXml
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist worksteal

# The parameter tables and the figures in docs/.
docs: setup
	$(BIN)/python -m docs.build

setup: .venv/installed .tools/ngspice/bin/ngspice

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q generator
	touch $@

# Without ngspice the other routes still run, and the script has said what to install.
.tools/ngspice/bin/ngspice:
	-scripts/get-ngspice .tools/ngspice

.tools/ngspice-stable/bin/ngspice:
	-scripts/get-ngspice .tools/ngspice-stable stable

.tools/adms/bin/admsXml:
	-scripts/unpack-package .tools/adms adms admsXml

clean:
	rm -rf .venv .tools build generator/*.egg-info
