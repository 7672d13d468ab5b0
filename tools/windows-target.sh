#!/bin/sh
# Prints the Rust target whose code Rtools can link into this R.
case $("${R_HOME}/bin${R_ARCH_BIN:-}/Rscript" --vanilla -e 'cat(R.version$arch)') in
  aarch64 | arm64) echo aarch64-pc-windows-gnullvm ;;
  *) echo x86_64-pc-windows-gnu ;;
esac
