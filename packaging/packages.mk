# Packages, and the record of a release that later versions are tested against.
.PHONY: dist deb test-packages test-symbols test-release freeze

# The PGXN archive holds what is committed.
dist:
	git archive --prefix=omnihist-$(EXTVERSION)/ --output=omnihist-$(EXTVERSION).zip HEAD

# Builds debian/ in a copy of the source, for the one server that PG_CONFIG names. The build
# dependencies in debian/control are those for every version and for the tests, so they are not checked.
deb: export PG_UPDATECONTROL = yes
deb: export DEB_BUILD_OPTIONS += nocheck noautodbgsym
deb:
	@scripts/packages deb
	@grep -q '^omnihist ($(EXTVERSION)-' debian/changelog || \
		{ echo "debian/changelog has no entry for $(EXTVERSION)" >&2; exit 1; }
	@major=$$($(PG_CONFIG) --bindir | sed -n 's,^/usr/lib/postgresql/\([0-9]*\)/bin$$,\1,p' | grep .) || \
		{ echo "$(PG_CONFIG) is not that of a Debian package; set PG_CONFIG" >&2; exit 1; }; \
		rm -rf build/deb && scripts/copy-source build/deb/omnihist && cd build/deb/omnihist && \
		MAKEFLAGS= PG_SUPPORTED_VERSIONS=$$major \
		dpkg-buildpackage --build=binary --no-check-builddeps --no-sign
	mv build/deb/postgresql-*.deb .
	rm -rf build/deb

test-packages:
	@scripts/packages packages deb
	@packaging/test-packages

# A package is built on the newest minor version and installed on any.
test-symbols:
	@scripts/packages packages
	@$(MAKE) -s -j2 all
	@major=$$($(PG_CONFIG) --version | sed 's/^[^0-9]*\([0-9]*\).*/\1/') && \
		older=$$(scripts/conda-server $$major.1) && \
		scripts/check-symbols omnihist.so "$$($(PG_CONFIG) --bindir)/postgres" "$$older/bin/postgres"

# The commits of versions 1.0.0 and 1.1.0.
RELEASE = 4c0018d 907597c

test-release:
	@scripts/packages test packages
	@for commit in $(RELEASE); do echo "== $$commit" && scripts/test-release $$commit || exit; done

freeze:
	@mkdir -p test/releases
	scripts/cluster run packaging/freeze test/releases/$(EXTVERSION).tar.gz
