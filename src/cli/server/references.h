#pragma once

#include "cli/config/config.h"
#include "upstream/forwarder.h"

// The files that a configuration names. They are read apart from it, so that commands which need
// none of them run without them.
namespace cairn::cli {

// With each profile's attestation roots, and the mail password.
authority::Policy load_policy(const Config& config);

// With `make_keys`, an account key that is missing is made. Otherwise the peers have none.
upstream::Peers load_peers(const Config& config, bool make_keys);

}  // namespace cairn::cli
