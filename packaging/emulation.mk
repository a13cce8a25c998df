# What this processor cannot run, under emulation.
.PHONY: test-kernels test-arm

test-kernels:
	@scripts/packages emulation
	@scripts/test-kernels

# The unit tests need no more of an ARM system than the cross-compiler's C library. QEMU's default
# processor authenticates pointers, which is slow to emulate, so it is given a server's instead.
test-arm:
	@scripts/packages test emulation
	@server=$$(scripts/arm-server) && OMNIHIST_CC=aarch64-linux-gnu-gcc QEMU_CPU=neoverse-n1 \
		OMNIHIST_EMULATOR='qemu-aarch64 -L /usr/aarch64-linux-gnu' scripts/test-server "$$server" $(ONLY)
