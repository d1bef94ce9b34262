name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages. The runner's own Ubuntu has the browsers only as snaps.
    container: node:20-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      # .ci/run takes oauth2-proxy from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
