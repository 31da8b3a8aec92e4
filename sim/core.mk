# Reruns the test bench. It needs a simulator and: pip install 'cocotb>=2.1,<3'
#
#   make                  one simulator for each language
#   make SIM=verilator    any of icarus, ghdl and verilator
#   make WAVES=1          also leave a waveform beside the logs, in sim_build/

PYTHON ?= python3

.PHONY: test clean

test:
	"$(PYTHON)" -B -m sim $(SIM) $(if $(filter 1,$(WAVES)),--waves)

clean:
	rm -rf sim_build
