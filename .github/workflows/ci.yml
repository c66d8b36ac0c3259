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
    # The script installs Debian's packages. On Ubuntu, Chromium is only available as a snap.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          # The compatibility tests load earlier releases from the history.
          fetch-depth: 0
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
