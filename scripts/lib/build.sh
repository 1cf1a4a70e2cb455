# shellcheck shell=bash
# What the scripts share. Their output goes to standard error, which leaves standard output to the
# program that scripts/run starts.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=scripts/lib/packages.sh
. "$root/scripts/lib/packages.sh"
# shellcheck source=scripts/lib/openssl.sh
. "$root/scripts/lib/openssl.sh"

# configure PRESET [CMAKE-OPTION...]
configure() {
  local preset=$1
  shift
  install_build_packages
  ensure_openssl
  if [ $# -gt 0 ] || [ ! -e "$root/build/$preset/build.ninja" ]; then
    (cd "$root" && cmake --preset "$preset" --log-level=WARNING "$@" >&2)
  fi
}

# build PRESET [CMAKE-OPTION...]
build() {
  (cd "$root" && cmake --build --preset "$@" --parallel "$(nproc)" >&2)
}
