# shellcheck shell=bash
# A clone, on a Debian 12 that has only git.
# shellcheck source=scripts/release/common.sh
. /srv/checks/common.sh

git clone -q file:///srv/cairn.git /root/cairn
cd /root/cairn
export CAIRN_LOCAL_PORT=$port
serve scripts/run
scripts/run issue localhost --key-type ml-kem-768 --out local/localhost --listen-address 127.0.0.1
stop
ok "scripts/run builds, serves and issues"

scripts/test
ok "scripts/test passes"

cmake --install build/release --prefix /opt/cairn
cd /
rm -rf /root/cairn
serve_new /opt/cairn/bin/cairn /tmp/ca
issue /opt/cairn/bin/cairn /tmp/ca/cairn-data/root.pem
ok "the build, installed elsewhere and with its sources removed, issues"

CMAKE_PREFIX_PATH=/opt/cairn use_library /tmp/found /tmp/ca/cairn-data/root.pem 'find_package(Cairn REQUIRED)'
ok "a CMake project uses that by find_package"
use_library /tmp/fetched /tmp/ca/cairn-data/root.pem "include(FetchContent)
FetchContent_Declare(Cairn GIT_REPOSITORY file:///srv/cairn.git GIT_TAG $(git -C /srv/cairn.git rev-parse HEAD))
FetchContent_MakeAvailable(Cairn)"
ok "a CMake project uses the library by FetchContent"
stop
