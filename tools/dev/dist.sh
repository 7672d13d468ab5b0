#!/bin/sh
# Builds moce_<version>.tar.gz with its crates inside, so that it installs without a network.
set -eu
root=$PWD
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir "$stage/moce"
tar -cf - --exclude=./.git --exclude=./.build --exclude=./src/rust/target --exclude='./moce_*' . |
  tar -xf - -C "$stage/moce"

# CRAN notes an installed package of over 5 MB.
xz "$stage"/moce/inst/study/results/*.csv

cd "$stage/moce/src/rust"
cargo vendor --locked --versioned-dirs --quiet vendor
Rscript "$root/tools/dev/crate-licences.R" vendor >../../inst/COPYRIGHTS
echo "Copyright: The Rust crates in src/rust/vendor.tar.xz belong to their authors; see inst/COPYRIGHTS." \
  >>../../DESCRIPTION
tar -cJf vendor.tar.xz vendor
rm -rf vendor

cd "$root"
R CMD build "$stage/moce"
