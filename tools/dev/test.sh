#!/bin/bash
# Runs the Rust tests and the R tests, and ends with their joint count.
set -uo pipefail
log=.build/test.log
status=0

cargo test --manifest-path src/rust/Cargo.toml --locked --package moce-core 2>&1 | tee $log || status=1
NOT_CRAN=true Rscript tools/dev/test.R 2>&1 | tee -a $log || status=1

awk -f tools/dev/count.awk $log | tee .build/test-count
exit $status
