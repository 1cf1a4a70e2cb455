#pragma once

// The one way to the signer.
#include "authority/context.h"
#include "store/orders.h"

namespace cairn::authority {

// What a finalization adds to its order.
struct Subscriber {
  crypto::PublicKey key;
  std::string common_name;
};

// Checks the account, the order, every authorization and the policy afresh, records the serial,
// signs, and stores the certificate. Returns the valid order.
store::Order issue_for_order(Context& context, const Caller& caller, const store::Order& seen,
                             const Subscriber& subscriber);

// The server's own TLS certificate, whose names come from the operator. Leaf first.
std::vector<Bytes> issue_for_server(Context& context, const acme::Identifiers& names,
                                    const crypto::PublicKey& key, const ca::Profile& profile);

// Takes an order whose signing came to nothing back to where it was. Its serial stays recorded.
void reopen(store::Writer& tx, store::Order& order, Time now);
Refusal not_ready(const store::Order& order);

}  // namespace cairn::authority
