# shellcheck shell=bash
# What the checks share. They run as root, in a tree that is thrown away.
set -euo pipefail

ok() { echo "ok: $* (at $SECONDS s)"; }

# A port that nothing listens on. The tree shares this machine's network.
free_port() {
  local port=$((20000 + RANDOM % 10000))
  if (: <>"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then free_port; else echo "$port"; fi
}
port=$(free_port)
export CAIRN_HTTP_PORT
CAIRN_HTTP_PORT=$(free_port)
server=https://localhost:$port/acme/directory

# serve COMMAND... Returns once it listens, and leaves its process in $serving.
serve() {
  : >/tmp/serve.log
  "$@" >>/tmp/serve.log 2>&1 &
  serving=$!
  until grep -q '^Directory: ' /tmp/serve.log; do
    kill -0 "$serving" 2>/dev/null || { cat /tmp/serve.log && return 1; }
    sleep 0.2
  done
}

stop() { kill "$serving" && wait "$serving"; }

# issue PROGRAM ROOT: an ML-KEM certificate, and one that the system's OpenSSL can verify.
issue() {
  local type out
  for type in ml-kem-768 p256; do
    out=$(mktemp -d)
    "$1" issue localhost --server "$server" --ca-file "$2" --key-type "$type" --out "$out" \
      --listen-address 127.0.0.1 --state-dir "$out/state"
  done
  openssl verify -CAfile "$2" -untrusted "$out/chain.pem" "$out/cert.pem"
}

# serve_new PROGRAM FOLDER
serve_new() {
  "$1" init --config "$2/config.toml" --listen "127.0.0.1:$port" --http-port "$CAIRN_HTTP_PORT" >/dev/null
  serve "$1" serve --config "$2/config.toml"
}

# use_library FOLDER ROOT CMAKE-LINES: builds a program of someone else's, which makes an account.
use_library() {
  mkdir "$1"
  printf '%s\n' 'cmake_minimum_required(VERSION 3.25)' 'project(App CXX)' "$3" \
    'add_executable(app app.cpp)' 'target_link_libraries(app PRIVATE Cairn::client)' >"$1/CMakeLists.txt"
  cat >"$1/app.cpp" <<'END'
#include <cairn/client.h>
#include <iostream>
int main(int, char** argv) {
  cairn::Client client({.directory_url = argv[1], .trusted_pem = argv[2]});
  std::cout << client.register_account(std::make_shared<cairn::Key>(cairn::Key::generate("ml-dsa-44"))).status << '\n';
}
END
  cmake -S "$1" -B "$1/build" -G Ninja
  cmake --build "$1/build" --parallel "$(nproc)"
  [ "$("$1/build/app" "$server" "$(cat "$2")")" = valid ]
}
