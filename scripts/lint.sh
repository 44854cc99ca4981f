#!/usr/bin/env bash
# Checks the style, the types and the layers.
set -euo pipefail
source "$(dirname "$0")/environment.sh" mpich,dev
cd "$root"
ruff check .
ruff format --check .
mypy
lint-imports
