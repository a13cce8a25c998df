# test/t/soak.pl at full length: at least so many seconds, abrupt stops and differential queries.
SOAK ?= 1200 200 1000000

.PHONY: soak
soak:
	@scripts/packages test
	@OMNIHIST_SOAK='$(SOAK)' scripts/cluster run test/soak
