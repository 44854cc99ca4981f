#!/usr/bin/env bash
# The speedup cases of docs/benchmarks.md. Results go to folders below the working one.
set -euo pipefail
case_() { vede speedup zdt1 --overwrite --output "vede-speedup-$1" "${@:2}"; }

case_ cpu --algorithm vede1 --nodes 2 --cost 0.002 --generations 40
case_ figure-14 --algorithm vede1 --cost 0.01 --sleep --generations 20 --repeats 1 --nodes 2,3,4
case_ figure-14-five --algorithm vede1 --cost 0.01 --sleep --generations 20 --repeats 5 --nodes 5
case_ plain --algorithm vede1
case_ wide --islands 4 --population 200 --nodes 50 --cost 0.2 --sleep --generations 5 --repeats 1
