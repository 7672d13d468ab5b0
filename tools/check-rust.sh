#!/bin/sh
# Says what to install if Rust is missing, too old, or lacks the target given as an argument.
# Run from the package's root.
PATH="$PATH:$HOME/.cargo/bin"
needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)

refuse() {
  cat >&2 <<END
------------------------------------------------------------------------
moce needs Rust $needed or later, but $1.
Install it from https://rustup.rs, or run 'rustup update stable' if you
have rustup. Then install moce again.
------------------------------------------------------------------------
END
  exit 1
}

cargo_version=$(cargo --version 2>/dev/null) || refuse "cargo was not found"
rustc_version=$(rustc --version 2>/dev/null) || refuse "rustc was not found"
for version in "$cargo_version" "$rustc_version"; do
  echo "$version"
  minor=$(echo "$version" | sed 's/^[a-z]* 1\.\([0-9]*\).*/\1/')
  [ "$minor" -ge "${needed#1.}" ] || refuse "it found $version"
done

if [ $# -gt 0 ] && [ ! -d "$(rustc --print target-libdir --target "$1" 2>/dev/null)" ]; then
  echo "moce needs Rust's target $1. Run 'rustup target add $1', then install moce again." >&2
  exit 1
fi
