#include "store/accounts.h"

#include "store/columns.h"

namespace cairn::store {
namespace {

Account read_account(Row& row) {
  return {row.text(),        row.text(), row.text(), read_status(row),
          read_strings(row), row.text(), row.time()};
}

}  // namespace

std::optional<Account> find_account(const Reader& tx, std::string_view id) {
  return tx.sql().one("SELECT * FROM accounts WHERE id = ?", {id}, read_account);
}

std::optional<Account> find_account_by_key(const Reader& tx, std::string_view key_hash) {
  return tx.sql().one("SELECT * FROM accounts WHERE key_hash = ?", {key_hash}, read_account);
}

void insert(Writer& tx, const Account& account) {
  tx.sql().execute("INSERT INTO accounts VALUES (?, ?, ?, ?, ?, ?, ?)",
                   {account.id, account.key_hash, Blob{account.spki}, name_of(account.status),
                    encode(account.contacts), or_null(account.terms_url), account.created});
}

void update(Writer& tx, const Account& account) {
  tx.sql().execute(
      "UPDATE accounts SET key_hash = ?, spki = ?, status = ?, contacts = ?, terms_url = ? WHERE "
      "id = ?",
      {account.key_hash, Blob{account.spki}, name_of(account.status), encode(account.contacts),
       or_null(account.terms_url), account.id});
}

}  // namespace cairn::store
