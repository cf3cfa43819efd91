PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet
STUBS_VERSION := 1.29.0.post1

# Checks the boards' own code against one port's stubs, leaving out the modules that it lacks.
board_types = MYPYPATH=.venv/stubs/$1 $(BIN)/mypy --config-file hal/board/mypy.ini \
	--cache-dir .mypy_cache/$1 --exclude '/($2)\.py$$' hal/board host_tools/flashing/on_board

.PHONY: demo flash bench drill search axles driving soak accidents campaign prove mutate coverage evidence test test-long test-board test-host test-micropython test-sigrok test-browser test-packaging lint format setup setup-all emulator clean

demo: setup
	$(BIN)/vitalrail run demo

# make flash CHANNEL=DP1.A SITE=site.toml [PORT=/dev/ttyACM0 | SERIAL=number]
flash: setup
	$(BIN)/vitalrail flash $(if $(CHANNEL),'$(CHANNEL)') $(if $(SITE),--site '$(SITE)') \
		$(if $(PORT),--port '$(PORT)') $(if $(SERIAL),--serial '$(SERIAL)')

# make bench [PARTS='wheel faults'] [WITHOUT=rush-hour]: every budget beside its measurement.
bench: setup
	$(BIN)/python -m hil_rigs.budgets $(PARTS) $(if $(WITHOUT),--without $(WITHOUT))

# make drill [EVERY=n]: every pair of conflicting routes, with a switch-over at each phase.
drill: setup
	$(BIN)/python -m hil_rigs.drill $(EVERY)

# Every state of the zone's code on a two-train crossover, within stated bounds.
search: setup
	$(BIN)/python -m hil_rigs.search

# make axles [AXLES=number]: simulated wheels through the counter, in search of a miscount.
axles: setup
	$(BIN)/python -m hil_rigs.budgets.axles $(AXLES)

# make driving [RUNS=number]: random trains at full power and well driven, under the ATP.
driving: setup
	$(BIN)/python -m hil_rigs.budgets.driving $(RUNS)

# make soak [HOURS=24]: a train runs round a ring, with no trip and no growth in memory.
soak: setup
	$(BIN)/python -m hil_rigs.budgets.soak $(HOURS)

# make accidents [NAMES=...]: each replay beside its report, and swept over its assumed figures.
accidents: setup
	$(BIN)/python -m hil_rigs.accidents $(NAMES)

# make campaign [RUNS=2000]: made-up sites, traffic and faults. Given again, it resumes.
campaign: setup
	$(BIN)/vitalrail campaign --runs $(or $(RUNS),2000)

# Frama-C on the portable C core.
prove: setup
	$(BIN)/python -m hil_rigs.proof

# make mutate [ONLY='voting atp/curve.py'] [ARGS='--allowance 30']: do the tests notice wrong logic?
mutate: setup
	$(BIN)/python -m hil_rigs.mutation mutate $(ONLY) $(ARGS)

# make coverage [ONLY=zone]: the firmware's branches that tests/firmware never takes.
coverage: setup
	$(BIN)/python -m hil_rigs.mutation coverage $(ONLY) $(ARGS)

# Fails on a requirement with no test, and if docs/requirements.md is out of date.
evidence: setup
	$(BIN)/python -m hil_rigs.evidence --check

test: setup
	$(PYTEST) --numprocesses auto --dist worksteal
	$(PYTEST) -m real_time

test-long: .venv/dask.done
	$(PYTEST) --numprocesses auto --dist worksteal -m long

test-board: setup emulator
	$(PYTEST) --numprocesses auto --dist worksteal -m board

test-host: setup
	$(PYTEST) -m host $(if $(ONLY),-k '$(ONLY)')

test-micropython: .venv/micropython.done
	$(PYTEST) -m micropython

test-sigrok: setup
	@command -v sigrok-cli >/dev/null || { echo "sudo apt-get install sigrok-cli" >&2; exit 3; }
	$(PYTEST) -m sigrok

test-browser: .venv/browser.done
	@command -v chromium >/dev/null || { echo "sudo apt-get install chromium" >&2; exit 3; }
	$(PYTEST) -m browser

test-packaging: setup emulator
	$(PYTEST) --numprocesses 2 -m packaging

lint: .venv/lint.done .venv/stubs/stm32 .venv/stubs/rp2
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(call board_types,stm32,rp2040)
	$(call board_types,rp2,stm32|can|mps2)
	$(BIN)/lint-imports

format: .venv/lint.done
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

setup: .venv/test.done

# Every extra in one go, so that later targets can run side by side.
setup-all: | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test,lint,micropython,browser,dask]'
	touch $(patsubst %,.venv/%.done,test lint micropython browser dask)

# Fails with the line that installs what is missing.
emulator: setup
	@$(BIN)/python -m hil_rigs.emulator

.venv/stubs/%: | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ \
		micropython-$*-stubs==$(STUBS_VERSION)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Installs one extra, and builds the C core. A change to the C does so again.
.venv/%.done: pyproject.toml build_native.py $(wildcard firmware/native/*.[ch]) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test,$*]'
	touch $(sort .venv/test.done $@)

clean:
	rm -rf .venv build dist *.egg-info firmware/native/*.so
