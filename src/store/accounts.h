#pragma once

#include "acme/status.h"
#include "store/database.h"

namespace cairn::store {

struct Account {
  std::string id;
  std::string key_hash;
  Bytes spki;
  acme::Status status = acme::Status::valid;
  Strings contacts;
  std::string terms_url;  // Those it agreed to.
  Time created;
};

std::optional<Account> find_account(const Reader& tx, std::string_view id);
std::optional<Account> find_account_by_key(const Reader& tx, std::string_view key_hash);
void insert(Writer& tx, const Account& account);
void update(Writer& tx, const Account& account);

}  // namespace cairn::store
