name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        node: [20, 22, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci --ignore-scripts
      - run: npm run build
      - run: npm run lint
      - run: npm run typecheck
      # PowerShell would take the double dash for its own.
      - name: The packed package
        run: npm run test:windows -- --native
        shell: bash
      # The other tests rely on Linux, through /proc, /dev and its limits and signals.
      - name: The tests of text and of the stages
        if: runner.os == 'macOS'
        run: npm test -- test/text test/csv test/json test/detection test/rows test/transforms
      - name: The unit tests and the slow ones
        if: runner.os == 'Linux'
        run: npm test && npm run test:slow
