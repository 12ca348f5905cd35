# The checks of .ci/run, on a hosted runner. The tests that need VOLNA or the NTHMP data are skipped here.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      # Debian, for its Chromium and Slurm packages, and as root, since the tests start a Slurm of their own.
      image: python:3.11-bookworm
      # The tests kill whole workflows, and something must reap the orphans. Their Slurm has namespaces of its own.
      options: --init --privileged
    env:
      # A test that needs Slurm, Chromium, ANUGA, GeoClaw or UM-Bridge fails instead of being skipped.
      REQUIRE_TOOLS: "1"
    steps:
      - uses: actions/checkout@v4
      - name: Install the system packages
        env:
          DEBIAN_FRONTEND: noninteractive
          PACKAGES: >-
            libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1
            slurmctld slurmd slurmdbd slurm-client munge mariadb-server iproute2
            environment-modules openmpi-bin chromium gfortran
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends $PACKAGES
      - run: make lint
      - run: make docs
      - run: make clawpack
      - run: make test LONG_TESTS=1 CLAW=$PWD/.venv/clawpack
