# Builds the wheels on Linux, and uses each on its own system.
name: wheels
on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: make wheels
      - run: .venv/bin/pyretqss fmu FanChamber --fmi 3 --platform all -o dist/FanChamber.fmu
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist

  use:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15, macos-15-intel]
        compiler: ["", ziglang] # the default, and the packaged one
        exclude:
          - { system: windows-2025, compiler: ziglang } # there they are the same
    runs-on: ${{ matrix.system }}
    env:
      CC: ${{ matrix.compiler }}
    steps:
      - uses: actions/checkout@v4
        with:
          sparse-checkout: .ci
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      # The first step takes pyretqss from dist alone, and the second adds what it needs.
      - run: python -m pip install --no-index --no-deps --find-links dist pyretqss
      - run: python -m pip install "pyretqss[compiler]"
      - run: python -I .ci/use_installed.py
      - run: python -m pip install "pyretqss[fmi]"
      - run: pyretqss cosim dist/FanChamber.fmu --stop 1
