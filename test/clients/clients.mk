# make test-clients   retrieval frameworks and ORMs from PyPI, npm and Maven Central, on real embeddings;
#                     ONLY="django drizzle" chooses some

CLIENTS = build/clients

$(CLIENTS)/installed: test/clients/requirements.txt test/clients/package.json
	rm -rf $(CLIENTS)
	$(SYSTEM_PYTHON) -m venv $(CLIENTS)
	$(CLIENTS)/bin/pip install --quiet --requirement test/clients/requirements.txt
	cp test/clients/package.json $(CLIENTS)
	npm install --silent --prefix $(CLIENTS) --no-audit --no-fund --ignore-scripts --legacy-peer-deps
	touch $@

$(CLIENTS)/compiled: $(CLIENTS)/installed test/clients/pom.xml $(wildcard test/clients/*.java)
	rm -rf $(CLIENTS)/java
	mvn --batch-mode --quiet --file test/clients/pom.xml dependency:copy-dependencies \
		-DoutputDirectory=$(CURDIR)/$(CLIENTS)/java
	javac -proc:none -cp '$(CLIENTS)/java/*' -d $(CLIENTS)/java test/clients/*.java
	touch $@

test-clients:
	@scripts/packages bench clients
	@$(MAKE) -s $(CLIENTS)/compiled
	@PYTHONPATH=. NODE_PATH=$(CURDIR)/$(CLIENTS)/node_modules \
		CLASSPATH='$(CURDIR)/$(CLIENTS)/java:$(CURDIR)/$(CLIENTS)/java/*' scripts/cluster \
		-c shared_preload_libraries=auto_explain run $(CLIENTS)/bin/python test/clients/run.py $(ONLY)

.PHONY: test-clients
