name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  run:
    runs-on: ubuntu-latest
    # .ci/run installs Chromium with apt. That needs root, and Debian's package: Ubuntu's is a snap.
    container:
      image: python:3.11-bookworm
      # Ray keeps its objects in shared memory. Its tests need an init that reaps orphans.
      options: --init --shm-size 2g
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      # .ci/run takes the tests' S3 server from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
