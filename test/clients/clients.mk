# make test-clients   retrieval frameworks and ORMs from PyPI and npm, on real embeddings;
#                     ONLY="django drizzle" chooses some

CLIENTS = build/clients

$(CLIENTS)/installed: test/clients/requirements.txt test/clients/package.json
	rm -rf $(CLIENTS)
	$(SYSTEM_PYTHON) -m venv $(CLIENTS)
	$(CLIENTS)/bin/pip install --quiet --requirement test/clients/requirements.txt
	cp test/clients/package.json $(CLIENTS)
	npm install --silent --prefix $(CLIENTS) --no-audit --no-fund --ignore-scripts
	touch $@

test-clients:
	@scripts/packages bench clients
	@$(MAKE) -s $(CLIENTS)/installed
	@PYTHONPATH=. NODE_PATH=$(CURDIR)/$(CLIENTS)/node_modules scripts/cluster \
		-c shared_preload_libraries=auto_explain run $(CLIENTS)/bin/python test/clients/run.py $(ONLY)

.PHONY: test-clients
