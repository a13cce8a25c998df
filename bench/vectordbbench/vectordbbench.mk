# make bench-vectordbbench   omnihist beside pgvector's HNSW in VectorDBBench; VECTORDBBENCH passes
#                            arguments, such as VECTORDBBENCH=--help

HARNESS = $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/omnihist/vectordbbench

# The harness reads these when it is imported, and would otherwise write to the checkout and to HOME.
HARNESS_ENVIRONMENT = LOG_LEVEL=WARNING LOG_FILE='$(HARNESS)/log' IR_DATASETS_HOME='$(HARNESS)/text'

bench-vectordbbench:
	@scripts/packages bench vectordbbench
	@test -e '$(HARNESS)/venv/bin/pip' || $(SYSTEM_PYTHON) -m venv '$(HARNESS)/venv'
	@'$(HARNESS)/venv/bin/pip' install --quiet --requirement bench/vectordbbench/requirements.txt
	@$(HARNESS_ENVIRONMENT) '$(HARNESS)/venv/bin/python' -m bench.vectordbbench $(VECTORDBBENCH)

.PHONY: bench-vectordbbench
