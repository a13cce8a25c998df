# Packages, and the record of a release that later versions are tested against.
.PHONY: dist deb test-packages freeze

# The PGXN archive holds what is committed.
dist:
	git archive --prefix=omnihist-$(EXTVERSION)/ --output=omnihist-$(EXTVERSION).zip HEAD

deb:
	@scripts/packages packages
	@packaging/build-deb $(EXTVERSION)

test-packages:
	@scripts/packages packages
	@packaging/test-packages

freeze:
	@mkdir -p test/releases
	scripts/cluster run packaging/freeze test/releases/$(EXTVERSION).tar.gz
