#!/bin/sh
# Builds the Rust library, from src/. Arguments go to `cargo build`.
set -eu
PATH="$PATH:$HOME/.cargo/bin"
cd rust

# The release tarball carries its crates: it needs no network, and writes nothing outside itself.
if [ -f vendor.tar.xz ]; then
  trap 'rm -rf vendor cargo-home' EXIT
  tar xf vendor.tar.xz
  export CARGO_HOME="$PWD/cargo-home"
  set -- "$@" --offline \
    --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="vendor"'
fi

# Rust has had the AVX-512 instructions since 1.89.
if [ "$(rustc --version | cut -d. -f2)" -ge 89 ]; then set -- "$@" --features avx512; fi

cargo build --release --lib --locked --jobs 2 --target-dir target "$@"
