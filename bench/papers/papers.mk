# make bench-papers DATA=FOLDER   reruns the papers' experiments; PAPERS passes further arguments
#
# To PGXS, DATA means files to install, so only a value from the command line is ours.
papers_folder = $(if $(filter command line,$(origin DATA)),--csv '$(DATA)')

bench-papers:
	@scripts/packages bench
	@MAKEFLAGS= env -u DATA $(SYSTEM_PYTHON) -m bench.papers $(papers_folder) $(PAPERS)

.PHONY: bench-papers
