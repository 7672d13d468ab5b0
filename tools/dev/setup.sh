#!/bin/sh
# Installs whichever of R and the given R packages and programs are missing. Away from
# Debian and Ubuntu, says what to install.
set -eu
sh tools/check-rust.sh >/dev/null

missing=""
debs=""
lack() {
  missing="$missing $1"
  debs="$debs $2"
}

archive_of() {
  case $1 in S4Vectors | multtest) echo bioc ;; *) echo cran ;; esac
}

command -v Rscript >/dev/null || lack R "r-base-dev libopenblas0-pthread"
command -v cc >/dev/null || lack "a-C-compiler" r-base-dev
for name in "$@"; do
  case $name in
    gemma | pandoc | plink1.9 | plink2 |  qpdf) command -v "$name" >/dev/null || lack "$name" "$name" ;;
    # Its example files serve a few tests, which do without them elsewhere.
    gemma-doc) [ -d /usr/share/doc/gemma/example ] || ! command -v apt-get >/dev/null || lack "$name" "$name" ;;
    checkbashisms) command -v "$name" >/dev/null || lack "$name" devscripts ;;
    *)
      Rscript --default-packages=NULL -e "invisible(find.package('$name'))" >/dev/null 2>&1 ||
        lack "$name" "r-$(archive_of "$name")-$(echo "$name" | tr '[:upper:]' '[:lower:]')"
      ;;
  esac
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "Please install:$missing" >&2
  echo "R 4.2 or later is at https://cran.r-project.org; its packages come by install.packages()." >&2
  exit 1
fi
echo "Installing$missing"
if [ "$(id -u)" -eq 0 ]; then as_root=""; else as_root=sudo; fi
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $debs
