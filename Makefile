# Paths here are relative, so that the checkout's own may hold spaces.

PYTHON ?= python3
VENV_PYTHON := .venv/bin/python
PIP_INSTALL := $(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check -c constraints.txt
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
APT_GET := $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get -qq
PYTHON_VERSION = $(shell "$(PYTHON)" -c 'import sys; print(*sys.version_info[:2], sep=".")')

# $(call apt_install,PACKAGES)
apt_install = { \
	command -v apt-get >/dev/null || { echo "error: install $(1), then try again." >&2; exit 2; }; \
	echo "Installing $(1)"; \
	$(APT_GET) update; \
	$(APT_GET) install --yes --no-install-recommends $(1); }

.PHONY: help demo test test-slow test-all lint format lowest setup tools judges clean

help:
	@echo "make demo    set up .venv, and turn the example series into a verified core"
	@echo "make test    set up .venv, install the simulators where missing, and run the everyday tests"
	@echo "make test-all  also install the outside judges, and run the slow tests"
	@echo "make lint    check style, types and the import rules"
	@echo "make format  apply the style"
	@echo "make lowest  try the lowest versions that pyproject.toml allows"
	@echo "make setup   only set up .venv, with the development tools"
	@echo "make tools   only install the simulators and what they need"
	@echo "make judges  only install what the tests compare with: fuzzylite, Octave, an AVR"
	@echo "make clean   remove .venv and build"

demo: .venv/installed
	$(VENV_PYTHON) -m fis_hw run examples/el_nino.csv -o build/el_nino --horizon 3 --rate 10k --clock 12 --device ice40-up5k

test: setup tools
	$(VENV_PYTHON) -m pytest -n 2 --dist worksteal -m "not slow" $(TESTS)

test-all: test test-slow

# Status 5 says that TESTS has no slow test.
test-slow: setup judges
	$(VENV_PYTHON) -m pytest -n 2 --dist worksteal -m slow $(TESTS) || [ $$? = 5 -a -n "$(TESTS)" ]

lint: setup
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	.venv/bin/lint-imports

format: setup
	$(VENV_PYTHON) -m ruff check --fix-only .
	$(VENV_PYTHON) -m ruff format .

lowest: tools
	$(VENV_PYTHON) scripts/lowest_versions.py

setup: .venv/installed-dev

tools: .venv/installed
	@missing=""; \
	for pair in iverilog:iverilog ghdl:ghdl cc:gcc c++:g++ git:git perl:perl; do \
		command -v "$${pair%:*}" >/dev/null || missing="$$missing $${pair#*:}"; \
	done; \
	$(VENV_PYTHON) -m find_libpython >/dev/null 2>&1 || missing="$$missing libpython$(PYTHON_VERSION)"; \
	test -z "$$missing" || $(call apt_install,$${missing# })

# After tools, since only one apt can run at a time.
judges: tools
	@missing=""; \
	command -v fuzzylite >/dev/null || missing=" fuzzylite"; \
	command -v avr-gcc >/dev/null && command -v simavr >/dev/null \
		|| missing="$$missing gcc-avr avr-libc simavr"; \
	octave-cli --norc --eval 'pkg load fuzzy-logic-toolkit' >/dev/null 2>&1 \
		|| missing="$$missing octave octave-fuzzy-logic-toolkit"; \
	test -z "$$missing" || $(call apt_install,$${missing# })

clean:
	rm -rf .venv build

.venv/bin/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "error: fis-hw needs Python 3.11 or newer. Name one: make PYTHON=python3.11" >&2; exit 2; }
	@"$(PYTHON)" -c 'import ensurepip' 2>/dev/null || $(call apt_install,python$(PYTHON_VERSION)-venv)
	"$(PYTHON)" -m venv .venv

.venv/installed: pyproject.toml constraints.txt | .venv/bin/pip
	$(PIP_INSTALL) --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(PIP_INSTALL) --editable '.[dev]'
	@touch $@
