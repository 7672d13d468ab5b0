#!/bin/bash
# Runs the R tests on the newest R for which conda-forge has all the R packages given as arguments.
set -euo pipefail
current=$PWD/.build/current

if ! command -v micromamba >/dev/null; then
  echo "This needs micromamba. Install it from https://mamba.readthedocs.io, and run it again." >&2
  exit 1
fi
sh tools/check-rust.sh >/dev/null

# The environment is solved anew each time, so that it never ages. Downloads are cached.
packages=$(printf 'r-%s\n' base "$@" | tr '[:upper:]' '[:lower:]')
# shellcheck disable=SC2086
micromamba create --yes --quiet --prefix "$current/env" --override-channels --channel conda-forge \
  $packages
in_environment() { micromamba run --prefix "$current/env" "$@"; }

# Packages that were compiled for the system's R must stay out of sight.
export R_LIBS=$current/library R_LIBS_USER=$current/library
unset R_HOME R_LIBS_SITE
version=$(in_environment Rscript -e 'cat(format(getRversion()))')
echo "Testing on R $version"

# extendr is compiled for one version of R, so each version builds in a copy of the sources. The
# copy keeps the files' times, and Cargo's files outlive it, so that only changes are compiled.
copy=$current/moce
target=$current/target-$version
rm -rf "$copy"
mkdir -p "$copy" "$target" "$R_LIBS"
tar -cf - --exclude=src/rust/target --exclude='*.o' --exclude='*.so' --exclude=inst/study/cache \
  DESCRIPTION LICENSE NAMESPACE configure R inst man src tools | tar -xf - -C "$copy"
ln -s "$target" "$copy/src/rust/target"
MOCE_KEEP_BUILD=true in_environment R CMD INSTALL --library="$R_LIBS" "$copy"

log=.build/test-current.log
status=0
NOT_CRAN=true in_environment Rscript tools/dev/test.R 2>&1 | tee $log || status=1
awk -f tools/dev/count.awk $log | tee .build/test-current-count
exit $status
