# Tests on three systems and each Python, and a download for each system.
# See docs/install.md for what has really been run.
name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, windows-2025, macos-15] # macos-15 is Apple silicon
        python: ["3.12"]
        bundle: [true]
        include:
          - { system: ubuntu-24.04, python: "3.11" }
          - { system: ubuntu-24.04, python: "3.13" }
          - { system: ubuntu-24.04, python: "3.14" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip

      - name: Install Qt's system libraries, which the bundle takes with it
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libcups2 \
            libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core
      - name: Install NSIS, and show Qt the fonts, which it does not find without a display
        if: runner.os == 'Windows'
        run: |
          choco install nsis --yes --no-progress
          echo 'QT_QPA_FONTDIR=C:\Windows\Fonts' >> "$GITHUB_ENV"
      - run: python -m pip install -e ".[test,lint${{ matrix.bundle && ',bundle' || '' }}]"

      - name: Lint and check types
        if: runner.os == 'Linux'
        run: |
          ruff check .
          ruff format --check .
          mypy
      - run: python -m ecgview --precompile
      - run: python -m pytest -n auto

      - name: Build, check and pack the bundle
        if: matrix.bundle
        run: python -m bundle
      - name: Install, check and uninstall it
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\ecgview"
          Start-Process (Get-Item dist\*-setup.exe).FullName /S -Wait
          python -m bundle.check "$folder\ecgview.exe"
          if ($LASTEXITCODE) { throw "the installed program failed" }
          Start-Process "$folder\uninstall.exe" /S -Wait
          if (Test-Path "$folder\_internal") { throw "the uninstaller left the program behind" }
      - uses: actions/upload-artifact@v7
        if: matrix.bundle
        with:
          name: ecgview-${{ runner.os }}
          path: dist/*
          if-no-files-found: error
          compression-level: 0
