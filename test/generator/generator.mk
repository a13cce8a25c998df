# Long runs of generated queries. "make test" has a short one.
SEED ?= 2

# Without autovacuum and merge workers, a seed gives the same indexes and plans every time.
QUIET_CLUSTER = scripts/cluster -c autovacuum=off -c omnihist.max_merge_workers=0

.PHONY: test-generator test-sqlsmith
test-generator:
	@scripts/packages test
	@$(QUIET_CLUSTER) run $(SYSTEM_PYTHON) test/generator/run.py \
		--queries $(or $(QUERIES),200000) --seed $(SEED)

# The library is built in a copy of the source, so that this checkout's build stays.
test-sqlsmith:
	@scripts/packages test assert sqlsmith
	@server=$$(scripts/build-assert-server) && copy=$$(mktemp -d) && trap 'rm -rf "$$copy"' EXIT && \
		scripts/copy-source "$$copy" && MAKEFLAGS= PG_CONFIG="$$server/bin/pg_config" \
		"$$copy"/$(QUIET_CLUSTER) run $(SYSTEM_PYTHON) test/generator/smith.py \
		--queries $(or $(QUERIES),10000) --seed $(SEED)
