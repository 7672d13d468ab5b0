#!/bin/bash
# Runs the Rust tests and the R tests, and ends with their joint count.
set -uo pipefail
log=.build/test.log
status=0

# The Rust tests spend their time compiling, so they run beside the R tests.
cargo test --manifest-path src/rust/Cargo.toml --locked --package moce-core >$log.rust 2>&1 &
rust=$!
NOT_CRAN=true Rscript tools/dev/test.R 2>&1 | tee $log || status=1
wait $rust || status=1
tee -a $log <$log.rust

awk -f tools/dev/count.awk $log | tee .build/test-count
exit $status
