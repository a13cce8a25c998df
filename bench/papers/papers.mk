# make bench-papers CSV=FOLDER   reruns the papers' experiments; PAPERS passes further arguments

bench-papers:
	@scripts/packages bench
	@$(SYSTEM_PYTHON) -m bench.papers $(if $(CSV),--csv '$(CSV)') $(PAPERS)

.PHONY: bench-papers
