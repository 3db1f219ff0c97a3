# With a ROS distribution sourced, .venv uses it. Otherwise .venv gets ROS 2 from wheels.
PYTHON ?= python3
VENV ?= .venv
WHEELS ?= jazzy
BIN := $(VENV)/bin
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
# The distribution's compiled messages need the NumPy that they were built with.
KEEP := numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
else
ROS := [$(WHEELS)]
endif

.PHONY: demo test

demo: $(VENV)/.installed
	$(BIN)/csrc-mpc demo

test: $(VENV)/.test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest

$(VENV)/.installed: setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	$(BIN)/python -m pip install --quiet -e '.$(ROS)' $(KEEP)
	touch $@

$(VENV)/.test-installed: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e '.[test,mujoco,dask]' $(KEEP)
	touch $@
