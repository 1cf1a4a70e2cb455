# shellcheck shell=bash
# A clone, on Debian 13.
# shellcheck source=scripts/release/common.sh
. /srv/checks/common.sh

git clone -q file:///srv/cairn.git /root/cairn
cd /root/cairn
scripts/build
[ ! -e /root/.cache/cairn/openssl ]
ldd build/release/cairn | grep libssl.so.3
serve_new build/release/cairn /tmp/ca
issue build/release/cairn /tmp/ca/cairn-data/root.pem
stop
ok "Debian 13 builds on its own OpenSSL, and issues"

rm -r src/*/draft04
scripts/build
serve_new build/release/cairn /tmp/ca
issue build/release/cairn /tmp/ca/cairn-data/root.pem
stop
ok "it builds and issues without the 2015 protocol's folders"
