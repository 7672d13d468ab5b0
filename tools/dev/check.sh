#!/bin/sh
# Checks the release tarball as CRAN would, and fails on an error or a warning. Left out are the
# checks that need a network, hdi or LaTeX.
set -eu
version=$(sed -n 's/^Version: //p' DESCRIPTION)

# R asks CRAN whether a suggested package that is not installed has been orphaned, and halts if it
# gets no answer. No setting turns that off under --as-cran, so it is given an empty list to read.
mkdir -p .build/cran/web/packages
Rscript -e 'saveRDS(data.frame(Package = "", Maintainer = "")[0, ], ".build/cran/web/packages/packages.rds")'
export R_CRAN_WEB="file://$PWD/.build/cran"

# In another character set R tries to switch to en_US.UTF-8, and warns if that is not installed.
[ "$(locale charmap 2>/dev/null)" = UTF-8 ] || export LC_ALL=C.UTF-8

export _R_CHECK_FORCE_SUGGESTS_=false _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
R CMD check --as-cran --no-manual --output=.build "moce_$version.tar.gz"
# From R 4.5 the check itself warns of these.
if find .build/moce.Rcheck/00_pkg_src/moce/src -name '*.a' | grep .; then exit 1; fi
! grep -E '^Status:.*(ERROR|WARNING)' .build/moce.Rcheck/00check.log
