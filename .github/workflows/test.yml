name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: PostgreSQL ${{ matrix.postgres }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        postgres: [15, 16, 17, 18]
    # These images have PostgreSQL's own apt repository, which packages pgvector and pgTAP.
    container: postgres:${{ matrix.postgres }}
    env:
      PG_CONFIG: /usr/lib/postgresql/${{ matrix.postgres }}/bin/pg_config
    steps:
      - name: Install git and the server's headers
        run: |
          apt-get update
          apt-get install -y --no-install-recommends ca-certificates git make \
            postgresql-server-dev-${{ matrix.postgres }}
          git config --global --add safe.directory '*'
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: make test
      - run: make test-packages
      - run: make test-release
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: logs-${{ matrix.postgres }}
          path: |
            log
            results

  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    # Other versions of clang-format lay the code out otherwise.
    container: debian:12
    steps:
      - name: Install git and make
        run: |
          apt-get update
          apt-get install -y --no-install-recommends ca-certificates git make
          git config --global --add safe.directory '*'
      - uses: actions/checkout@v4
      - run: make lint
