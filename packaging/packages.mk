# Packages, and the record of a release that later versions are tested against.
.PHONY: dist deb test-packages test-symbols freeze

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
test-symbols: all
	@older=$$(scripts/conda-server $(MAJORVERSION).1) && \
		scripts/check-symbols $(shlib) $(bindir)/postgres "$$older/bin/postgres"

freeze:
	@mkdir -p test/releases
	scripts/cluster run packaging/freeze test/releases/$(EXTVERSION).tar.gz
