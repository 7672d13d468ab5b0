#!/bin/sh
# Checks the release tarball as CRAN would, and fails on an error or a warning. Left out are the
# checks that need a network, hdi or LaTeX.
set -eu
version=$(sed -n 's/^Version: //p' DESCRIPTION)
mkdir -p .build
_R_CHECK_FORCE_SUGGESTS_=false _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual --output=.build "moce_$version.tar.gz"
! grep -E '^Status:.*(ERROR|WARNING)' .build/moce.Rcheck/00check.log
