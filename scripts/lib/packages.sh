# shellcheck shell=bash
# The Debian packages that each script needs, and their installation.

say() { printf '%s\n' "$*" >&2; }
die() { say "error: $*"; exit 1; }

# Debian 12's unversioned Boost is 1.74, which has no Boost.URL.
boost_packages() {
  if grep -qx 'VERSION_CODENAME=bookworm' /etc/os-release 2>/dev/null; then
    echo libboost1.81-dev libboost-json1.81-dev libboost-url1.81-dev
  else
    echo libboost-dev libboost-json-dev libboost-url-dev
  fi
}

install_build_packages() {
  # shellcheck disable=SC2046 # the names are meant to be split
  install_packages g++ make perl cmake ninja-build ccache pkg-config ca-certificates \
    $(boost_packages) libunbound-dev libevent-dev nettle-dev dns-root-data \
    libc-ares-dev libsqlite3-dev libtomlplusplus-dev libcli11-dev \
    libspdlog-dev libidn2-dev libp11-kit-dev libpsl-dev libpq-dev prometheus-cpp-dev \
    libgmime-3.0-dev libopendkim-dev \
    libcbor-dev libtss2-dev libcurl4-openssl-dev zlib1g-dev libjemalloc-dev
}

install_test_packages() {
  install_packages libgtest-dev libgmock-dev librapidcheck-dev \
    python3-pytest python3-pytest-xdist python3-pytest-timeout \
    python3-cryptography python3-dnspython \
    certbot lego dehydrated uacme acme-tiny caddy knot knot-dnssecutils curl openssl pebble softhsm2 strace \
    unbound nginx-light python3-jsonschema postgresql python3-psycopg2 haproxy prometheus \
    swtpm tpm2-tools python3-cbor2 python3-tpm2-pytss python3-aiosmtpd \
    chromium chromium-headless-shell chromium-driver python3-selenium fonts-dejavu-core apache2-bin dpkg-dev groff-base zsh fish \
    python3-yaml procps iproute2 pgbouncer libmbedtls-dev gnutls-bin mkcert easy-rsa golang-cfssl \
    dnsmasq-base tinyproxy-bin microsocks socat libnss3-tools default-jre-headless
  install_packages golang-go swtpm-tools
  install_packages dovecot-imapd python3-dkim
  install_packages umoci jq publicsuffix runc docker-compose
  command -v systemd-analyze >/dev/null || install_packages systemd
  # Node may come from another source, with npm inside it.
  command -v node >/dev/null || install_packages nodejs
  command -v npm >/dev/null || install_packages npm
}

install_lint_packages() {
  install_packages git clang-format-19 clang-tidy-19 shellcheck pyflakes3 black flake8 node-typescript
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    die "this needs root, and sudo is not installed: $*"
  fi
}

# Runs apt-get as root, and waits up to ten minutes while another program holds one of its locks.
# apt's own DPkg::Lock::Timeout would not do: it covers neither the lists nor the downloads.
apt_get() {
  local errors status said='' deadline=$((SECONDS + 600))
  while :; do
    status=0
    { errors=$(as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get "$@" 2>&1 >&3); } 3>&2 ||
      status=$?
    if [ "$status" -eq 0 ] || [[ $errors != *'Could not get lock'* ]] || [ "$SECONDS" -ge "$deadline" ]; then
      [ -z "$errors" ] || say "$errors"
      return "$status"
    fi
    [ -n "$said" ] || say "Waiting for apt's lock: $(grep -m1 -o 'Could not get lock.*' <<<"$errors")"
    said=yes
    sleep 1
  done
}

install_packages() {
  if ! command -v apt-get >/dev/null; then
    say "No apt here, so these Debian packages' equivalents are taken as installed: $*"
    return
  fi
  local package missing=() installed
  # shellcheck disable=SC2016 # dpkg-query expands this
  installed=$(dpkg-query -W -f='<${Package} ${db:Status-Status}>' "$@" 2>/dev/null) || true
  for package in "$@"; do
    [[ $installed == *"<$package installed>"* ]] || missing+=("$package")
  done
  [ "${#missing[@]}" -gt 0 ] || return 0
  say "Installing ${missing[*]}"
  apt_get update -qq
  # Debian starts a daemon on installing it, and the tests want only the programs.
  local policy=/usr/sbin/policy-rc.d held=
  if [ ! -e "$policy" ]; then
    printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin "$policy"
    held=yes
  fi
  (
    [ -z "$held" ] || trap 'as_root rm -f "$policy"' EXIT
    apt_get install -y -qq --no-install-recommends "${missing[@]}"
  )
}
