#!/bin/sh
# Removes Cargo's files once they are linked, from src/: R CMD check reads any static library that
# is left there. MOCE_KEEP_BUILD spares them, for the next build in a checkout.
[ -n "${MOCE_KEEP_BUILD:-}" ] || rm -rf rust/target
