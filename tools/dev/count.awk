# Adds up the lines that end each run of `cargo test` or tools/dev/test.R.
/^test result:/ { passed += $4; failed += $6 }
END { print passed + 0 " passed, " failed + 0 " failed" }
