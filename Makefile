# "make", "make install" and "make installcheck" work as for any extension; set PG_CONFIG to choose
# the server.

EXTENSION = omnihist omnihist_vector
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" omnihist.control)

MODULE_big = omnihist
OBJS := $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))

# Install scripts are assembled in build/, because sql/*.sql are the regression tests.
DATA_built = $(EXTENSION:%=build/%--$(EXTVERSION).sql)
DATA = $(wildcard sql/updates/*.sql)

REGRESS := $(sort $(basename $(notdir $(wildcard sql/*.sql))))
ISOLATION := $(sort $(basename $(notdir $(wildcard test/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test --load-extension=omnihist

# A fused multiply-add rounds differently, and every kernel must agree with the SQL operators.
PG_CFLAGS = -O2 -ffp-contract=off -MMD -MP $(EXTRA_CFLAGS)
PG_CPPFLAGS = -Isrc
SHLIB_LINK = -lm
EXTRA_CLEAN = build $(OBJS:.o=.d)

# The JIT compiler has nothing to gain from inlining an access method.
override with_llvm = no

PG_CONFIG ?= pg_config
export PG_CONFIG
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

src/kernel/%.o src/space/%.o: override CFLAGS += -O3

-include $(OBJS:.o=.d)

# The directory is a prerequisite so that removing a part also renews the script.
.SECONDEXPANSION:
build/%--$(EXTVERSION).sql: $$(sort $$(wildcard sql/$$*/*.sql)) $$(wildcard sql/$$*)
	@mkdir -p build
	cat /dev/null $(filter %.sql,$^) > $@

-include packaging/*.mk bench/papers/*.mk
