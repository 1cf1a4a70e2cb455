#pragma once

#include "authority/bindings.h"

namespace cairn::authority {

struct NewAccount {
  Strings contacts;
  bool agrees_to_terms = false;
  std::optional<Binding> binding;
};

struct Registration {
  store::Account account;
  bool created;
};

// Whatever its status.
std::optional<store::Account> find_account(Context& context, std::string_view id);
std::optional<store::Account> find_account(Context& context, const crypto::PublicKey& key);

// An account that already has the key is returned as it is.
Registration create_account(Context& context, const crypto::PublicKey& key,
                            const IpAddress& address, const NewAccount& request);
store::Account replace_contacts(Context& context, const Caller& caller, const Strings& contacts);
store::Account deactivate_account(Context& context, const Caller& caller);

struct KeyChange {
  store::Account account;  // The caller's; or, with `conflict`, the one that has the key already.
  bool conflict;
};
KeyChange change_key(Context& context, const Caller& caller, const crypto::PublicKey& key);

// Also ends the account's open orders.
void deactivate(store::Writer& tx, store::Account& account, std::string_view actor, Time now);

}  // namespace cairn::authority
