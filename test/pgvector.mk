# make test-pgvector PGVECTOR=FOLDER   pgvector's own regression SQL, from the source of the
#                                      installed version, with both our extensions beside it

test-pgvector:
	$(if $(wildcard $(PGVECTOR)/test/sql/*.sql),,$(error set PGVECTOR to the folder of pgvector's source))
	@mkdir -p results
	@scripts/cluster run $(top_builddir)/src/test/regress/pg_regress --bindir= \
		--inputdir='$(PGVECTOR)/test' $(addprefix --load-extension=,vector $(EXTENSION)) \
		$(basename $(notdir $(wildcard $(PGVECTOR)/test/sql/*.sql)))

.PHONY: test-pgvector
