# "make", "make install" and "make installcheck" work as for any extension; set PG_CONFIG to choose
# the server. The targets below install the packages that they lack and use private clusters:
#
#   make demo           load Fashion-MNIST, index it, and compare with a sequential scan
#   make test           every test; ONLY="a b" runs the files with one of these in their path
#   make test-sanitize  the same under AddressSanitizer and UBSan
#   make test-assert    the same on a server with assertions, built from Debian's source package
#   make test-conda     the same on conda-forge's PostgreSQL and pgvector; POSTGRES is the version
#   make test-versions  the same on PostgreSQL 17 and 18, in Debian roots
#   make test-clients   retrieval frameworks and ORMs against the index
#   make test-release   recovery of clusters that the earlier releases wrote
#   make test-kernels   the kernels that this processor lacks, under emulation
#   make test-arm       every test on 64-bit ARM, under emulation
#   make test-generator 200,000 generated queries with and without the index; QUERIES, SEED
#   make test-sqlsmith  SQLsmith's queries on a server with assertions; QUERIES, SEED
#   make soak           twenty minutes of readers, writers and abrupt stops
#   make dist, make deb the PGXN archive and a Debian package; "make test-packages" tries them
#   make lint           the linters; "make format" formats the C
#   make bench          the benchmarks; BENCH passes arguments, such as BENCH=--help
#   make bench-estimates  the same for the planner's estimates and choices
#   make bench-sparse   the same for BM25 vectors; a whole "make bench" includes it
#   make bench-vectordbbench  omnihist and pgvector in the harness VectorDBBench
#   make bench-papers   the papers' experiments; CSV names the folder of their data

EXTENSION = omnihist omnihist_vector
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" omnihist.control)

MODULE_big = omnihist
OBJS := $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))

# Each folder sql/EXTENSION/VERSION or sql/EXTENSION/OLD--NEW is assembled into one script.
DATA_built = $(patsubst sql--%,build/%.sql,$(subst /,--,$(wildcard $(EXTENSION:%=sql/%/*))))

REGRESS := $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --load-extension=omnihist
ISOLATION := $(sort $(basename $(notdir $(wildcard test/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test --load-extension=omnihist

# A fused multiply-add rounds differently, and every kernel must agree with the SQL operators.
PG_CFLAGS = -O2 -ffp-contract=off -MMD -MP $(EXTRA_CFLAGS)
PG_CPPFLAGS = -Isrc
SHLIB_LINK = -lm
EXTRA_CLEAN = build log results $(OBJS:.o=.d)

# The JIT compiler has nothing to gain from inlining an access method.
override with_llvm = no

PG_CONFIG ?= pg_config
export PG_CONFIG
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifneq ($(PGXS),)
include $(PGXS)
else
all install installcheck:
	$(error PostgreSQL's development files were not found: set PG_CONFIG, or run "make test")
endif

src/kernel/%.o src/space/%.o src/model/%.o: override CFLAGS += -O3

-include $(OBJS:.o=.d) $(wildcard build/unit/*.d)

# The directory is a prerequisite so that removing a part also renews the script.
script_folder = $(subst omnihist--,omnihist/,$(subst _vector--,_vector/,sql/$1))
.SECONDEXPANSION:
build/%.sql: $$(sort $$(wildcard $$(call script_folder,$$*)/*.sql)) $$(call script_folder,$$*)
	@mkdir -p build
	cat /dev/null $(filter %.sql,$^) > $@

# A unit test links with the kernels, unless a "UNIT_SOURCES:" line in it names other sources.
unit_sources = $(or $(shell sed -n 's,\*/,,; s/.*UNIT_SOURCES://p' test/unit/$1.c),src/kernel/*.c)
unit_objects = $(patsubst %.c,%.o,$(wildcard $(call unit_sources,$1)))
UNIT_TESTS := $(patsubst test/%.c,build/%,$(wildcard test/unit/*.c))

unit-tests: $(UNIT_TESTS)

$(UNIT_TESTS): build/unit/%: test/unit/%.c $$(call unit_objects,$$*)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(CPPFLAGS) $(filter %.c %.o,$^) $(LDFLAGS) -L$(pkglibdir) \
		-lpgcommon -lpgport -lm -o $@

# Debian's Python modules are installed for this interpreter, whichever comes first in PATH.
SYSTEM_PYTHON ?= /usr/bin/python3

test:
	@scripts/packages test
	@$(MAKE) -s -j2 all
	@$(SYSTEM_PYTHON) scripts/run_tests.py $(ONLY)

test-sanitize:
	@scripts/packages test
	@scripts/test-sanitize ONLY='$(ONLY)'

test-assert:
	@scripts/packages test assert
	@server=$$(scripts/build-assert-server) && scripts/test-server "$$server" $(ONLY)

POSTGRES = 16.14

test-conda:
	@scripts/packages test
	@server=$$(scripts/conda-server $(POSTGRES) pgvector) && scripts/test-server "$$server" $(ONLY)

test-versions:
	@scripts/test-versions test ONLY='$(ONLY)'

lint:
	@scripts/packages lint
	@scripts/lint

format:
	@scripts/packages lint
	@scripts/lint --fix

demo:
	@scripts/packages demo
	@$(SYSTEM_PYTHON) -m bench demo

bench:
	@scripts/packages bench
	@$(SYSTEM_PYTHON) -m bench run $(BENCH)

bench-estimates:
	@scripts/packages bench
	@$(SYSTEM_PYTHON) -m bench estimates $(BENCH)

.PHONY: unit-tests test test-sanitize test-assert test-conda test-versions lint format demo bench \
	bench-estimates

include $(wildcard packaging/*.mk bench/*/*.mk test/*.mk test/*/*.mk)
