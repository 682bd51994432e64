PYTHON ?= python3
BIN := .venv/bin
SPARKS := 3.5.6 4.0.2 4.1.1
DELTA_3.5.6 := 3.3.2
DELTA_4.0.2 := 4.0.1
DELTA_4.1.1 := 4.2.0
PIP := -m pip install --quiet --disable-pip-version-check
# $(call add,ENVIRONMENT,ARGUMENTS). uv installs several times faster than pip, but does not read pip's settings.
add = $(UV) pip install --quiet --native-tls --compile-bytecode --python $(1)/bin/python $(2) || $(1)/bin/python $(PIP) $(2)
UV := $(if $(shell $(PYTHON) -m pip config list 2>/dev/null | grep index),false,build/uv/bin/uv)

.PHONY: demo test test-cluster test-versions test-install test-bounds bench lint install dist client

demo: install
	$(BIN)/tagmill demo

# Two processes share the tests, as tests/conftest.py groups them.
test: lint .venv-airflow/installed .venv-client/installed
	$(BIN)/pytest -n 2 --dist loadgroup

# Nights under Airflow, killed executors and drivers, HDFS, YARN, S3 and a Hive metastore. It needs mvn and micromamba.
test-cluster: install .venv-airflow/installed dist build/minicluster build/seaweedfs
	$(call add,.venv,duckdb==1.5.5 duckdb-extension-delta==1.5.5)
	$(BIN)/pytest tests/cluster --cluster -n 2 --dist loadfile

# What Hadoop's mini-cluster calls and Spark does not ship.
BESIDE_HADOOP := org.junit.jupiter:junit-jupiter-api:5.10.2 org.junit.platform:junit-platform-commons:1.10.2 \
	org.opentest4j:opentest4j:1.3.0 $(foreach part,bcprov bcpkix bcutil,org.bouncycastle:$(part)-jdk18on:1.78.1)
build/minicluster:
	version=$$(basename .venv/lib/*/site-packages/pyspark/jars/hadoop-client-api-*.jar .jar) && \
	for jar in org.apache.hadoop:hadoop-client-minicluster:$${version##*-} $(BESIDE_HADOOP); do \
		mvn --quiet dependency:copy -DoutputDirectory=$@ -Dartifact=$$jar || { rm -rf $@; exit 1; }; done

build/seaweedfs:
	micromamba create --quiet --yes --prefix "$(CURDIR)/$@" --channel conda-forge seaweedfs

# The tests that use Spark, on each version. The first also has the oldest of all that pyproject.toml allows.
test-versions: $(SPARKS:%=build/spark-%/installed) install .venv-airflow/installed
	for environment in $(SPARKS:%=build/spark-%) .venv; do $$environment/bin/pytest -n 2 --dist loadfile -m spark || exit; done

build/spark-%/installed: pyproject.toml constraints.txt tests/oldest.txt | build/uv
	$(PYTHON) -m venv --clear $(@D)
	grep -vE '^(pyspark|py4j|delta-spark)==' $(if $(filter 3.%,$*),tests/oldest.txt,constraints.txt) > $(@D)/constraints.txt
	$(call add,$(@D),-c $(@D)/constraints.txt pyspark==$* delta-spark==$(DELTA_$*) -e '.[test]')
	touch $@

# The wheel as users install it: into an empty environment, and beside a platform's pyspark and Delta, which must stay.
test-install: test-install-empty test-install-platform test-install-client
test-install-client: client
	$(PYTHON) -m venv --clear build/$@
	build/$@/bin/python $(PIP) "$$(ls dist/tagmill_client-*.whl)[connect]"
	! build/$@/bin/python -m pip freeze | grep -E '^(pyspark|py4j)=='
	build/$@/bin/python -c 'from tagmill.spark import EntityTagger, with_entities; import tagmill.pipeline.run'
test-install-platform: PLATFORM := pyspark==3.5.6 delta-spark==3.3.2
test-install-%: install
	$(PYTHON) -m venv --clear build/$@
	$(if $(PLATFORM),$(call add,build/$@,$(PLATFORM)))
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir build/$@ .
	build/$@/bin/python $(PIP) build/$@/tagmill-*.whl
	for kept in $(PLATFORM); do build/$@/bin/python -m pip freeze | grep -x $$kept || exit; done
	cd build/$@ && bin/tagmill demo

# The kernels' tests again, with numba checking every index.
test-bounds: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest tests/test_bounds.py tests/text tests/model tests/lexicon tests/link tests/learn

# Spark NLP, a peer in the benchmarks, with only the jars that its CRF needs.
NERCRF := com.johnsnowlabs.nlp:spark-nlp_2.12:5.5.3 com.typesafe:config:1.4.2 org.rocksdb:rocksdbjni:6.29.5 \
	$(foreach part,core s3,com.amazonaws:aws-java-sdk-$(part):1.12.500)
build/spark-nlp/installed: | build/uv
	$(PYTHON) -m venv --clear $(@D)
	$(call add,$(@D),pyspark==3.5.6 spark-nlp==5.5.3 'numpy<2')
	for jar in $(NERCRF); do mvn --quiet dependency:copy -DoutputDirectory=$(@D)/jars -Dartifact=$$jar || exit; done
	touch $@

bench: install dist build/spark-nlp/installed build/baseline/lib
	$(BIN)/python $(PIP) -c constraints.txt -e '.[bench,gazetteers]'
	$(BIN)/python -m bench

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --quiet tests/test_public_interfaces.py

install: .venv/installed

build/uv:
	$(PYTHON) -m venv $@ && $@/bin/python $(PIP) uv

.venv/installed: pyproject.toml constraints.txt | build/uv
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tagmill needs Python 3.11 or later: make PYTHON=python3.12")'
	@echo "Installing into .venv, which takes a few minutes the first time"
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(call add,.venv,-c constraints.txt -e '.[test]')
	$(BIN)/python -m tagmill.cli.precompile
	touch $@

# Airflow's Spark provider installs pyspark-client, which would overwrite pyspark's files in a shared environment.
.venv-airflow/installed: airflow_dags/requirements.txt airflow_dags/constraints.txt | build/uv
	test -x .venv-airflow/bin/python || $(PYTHON) -m venv .venv-airflow
	$(call add,.venv-airflow,-c airflow_dags/constraints.txt -r airflow_dags/requirements.txt)
	touch $@

# A client of Spark Connect with no JVM: pyspark-client, and links to all else that .venv has.
.venv-client/installed: .venv/installed
	$(BIN)/python -m tests.connect

# The wheel tagmill-client: the same code, for an environment that must not get pyspark. pip has no way to leave it out.
client: install
	rm -rf build/client && mkdir -p build/client && cp -R README.md .gitignore lib build/client/
	sed -E -e 's/^name = "tagmill"/name = "tagmill-client"/' -e 's/"pyspark\[connect\]"/"pyspark-client"/' \
		-e '/^ +"pyspark[<>=]|^(test|delta|bench) = /d' pyproject.toml > build/client/pyproject.toml
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist build/client

# The wheels, an environment for --archives with compiled kernels, and Delta's jars. The cluster brings its own pyspark.
dist: install build/environment/installed
	rm -rf dist
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .
	build/environment/bin/python $(PIP) --no-deps --force-reinstall dist/tagmill-*.whl
	$(BIN)/python -m tagmill.cli.precompile
	rm -rf build/environment/share/tagmill
	mkdir -p build/environment/share .venv/share/tagmill && cp -R .venv/share/tagmill build/environment/share/
	$(BIN)/venv-pack --quiet --prefix build/environment --compress-level 1 --output dist/environment.tar.gz
	$(BIN)/python -c 'import shutil; from tagmill.spark.jars import delta_jars; shutil.copytree(delta_jars()[0].parent, "dist/jars")'
	chmod a+r dist/environment.tar.gz
	$(MAKE) client
	@ls dist

build/environment/installed: pyproject.toml constraints.txt | build/uv
	$(PYTHON) -m venv --clear build/environment
	$(call add,build/environment,-c constraints.txt .)
	build/environment/bin/python -m pip uninstall --quiet --yes pyspark py4j
	touch $@

# The release that the benchmark of a night runs beside this one, with this environment's packages.
build/baseline/lib:
	mkdir -p $(@D) && git archive 1f74ee5 lib | tar -x -C $(@D)
