# Part of a whole "make bench".  SPARSE passes arguments, such as SPARSE=--help.
bench: $(if $(BENCH),,bench-sparse)

bench-sparse:
	@scripts/packages bench
	@$(SYSTEM_PYTHON) -m bench.sparse $(SPARSE)

.PHONY: bench-sparse
