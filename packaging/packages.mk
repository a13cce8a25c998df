# Packages, and the record of a release that later versions are tested against.
.PHONY: dist deb test-packages test-symbols test-release freeze

# The PGXN archive holds what is committed.
dist:
	git archive --prefix=omnihist-$(EXTVERSION)/ --output=omnihist-$(EXTVERSION).zip HEAD

deb:
	@scripts/packages packages
	@packaging/build-deb $(EXTVERSION)

test-packages:
	@scripts/packages packages
	@packaging/test-packages

# A package is built on the newest minor version and installed on any.
test-symbols:
	@scripts/packages packages
	@$(MAKE) -s -j2 all
	@major=$$($(PG_CONFIG) --version | sed 's/^[^0-9]*\([0-9]*\).*/\1/') && \
		older=$$(scripts/conda-server $$major.1) && \
		scripts/check-symbols omnihist.so "$$($(PG_CONFIG) --bindir)/postgres" "$$older/bin/postgres"

# The commit of version 1.0.0.
RELEASE = 4c0018d

test-release:
	@scripts/packages test packages
	@scripts/test-release $(RELEASE)

freeze:
	@mkdir -p test/releases
	scripts/cluster run packaging/freeze test/releases/$(EXTVERSION).tar.gz
