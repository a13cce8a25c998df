# The kernels that this CPU cannot run, under emulation.
.PHONY: test-kernels
test-kernels:
	@scripts/packages emulation
	@scripts/test-kernels
