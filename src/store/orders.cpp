#include "store/orders.h"

#include "store/columns.h"

namespace cairn::store {
namespace {

// Empty for the usual order.
std::string encode_extras(const Order& order) {
  Json extras;
  if (order.auto_renewal) extras.set("auto_renewal", order.auto_renewal->to_json());
  if (order.legacy) extras.set("legacy", true);
  if (order.allow_get) extras.set("allow_get", true);
  if (!order.delegation_id.empty())
    extras.set("delegation", order.delegation_id)
        .set("upstream", order.upstream)
        .set("upstream_certificate", order.upstream_certificate);
  return extras.is_null() ? "" : extras.compact();
}

Order read_order(Row& row) {
  Order order{row.text(),
              row.text(),
              read_status(row),
              row.text(),
              read_identifiers(row),
              read_strings(row),
              row.optional_time(),
              row.optional_time(),
              row.time(),
              row.time(),
              row.text(),
              row.text(),
              row.text(),
              row.text(),
              read_problem(row),
              row.optional_time(),
              row.text(),
              row.text()};
  const Json extras = read_json(row);
  if (extras.is_null()) return order;
  if (const Json* terms = extras.find("auto_renewal"))
    order.auto_renewal = acme::AutoRenewal::from_json(*terms);
  order.legacy = extras.flag("legacy");
  order.allow_get = extras.flag("allow_get");
  order.delegation_id = extras.text("delegation");
  order.upstream = extras.text("upstream");
  order.upstream_certificate = extras.text("upstream_certificate");
  return order;
}

}  // namespace

std::optional<Order> find_order(const Reader& tx, std::string_view id) {
  return tx.sql().one("SELECT * FROM orders WHERE id = ?", {id}, read_order);
}

Strings list_order_ids(const Reader& tx, std::string_view account_id, std::string_view after,
                       Time now, size_t limit) {
  return tx.sql().all(
      "SELECT id FROM orders WHERE account_id = ? AND id > ? AND status <> 'invalid' "
      "AND (status IN ('valid', 'canceled') OR expires > ?) ORDER BY id LIMIT ?",
      {account_id, after, now, limit}, &Row::text);
}

Strings open_order_ids(const Reader& tx, std::string_view account_id) {
  return tx.sql().all(
      "SELECT id FROM orders WHERE account_id = ? AND status IN ('pending', 'ready')", {account_id},
      &Row::text);
}

Strings unfulfilled_order_ids(const Reader& tx, std::string_view account_id) {
  return tx.sql().all(
      "SELECT id FROM orders WHERE account_id = ? AND status IN ('pending', 'ready', 'invalid')",
      {account_id}, &Row::text);
}

size_t count_open_orders(const Reader& tx, std::string_view account_id, Time now) {
  return static_cast<size_t>(tx.sql()
                                 .one("SELECT COUNT(*) FROM orders WHERE account_id = ? AND status "
                                      "IN ('pending', 'ready') AND expires > ?",
                                      {account_id, now}, &Row::integer)
                                 .value_or(0));
}

Strings open_order_ids_with_proof(const Reader& tx, std::string_view proof_type, size_t limit) {
  return tx.sql().all(
      "SELECT id FROM orders WHERE due >= 0 AND proof_type = ? AND status IN ('pending', 'ready') "
      "LIMIT ?",
      {proof_type, limit}, &Row::text);
}

Strings due_order_ids(const Reader& tx, Time now, size_t limit) {
  return tx.sql().all("SELECT id FROM orders WHERE due <= ? ORDER BY due LIMIT ?", {now, limit},
                      &Row::text);
}

void insert(Writer& tx, const Order& order) {
  tx.sql().execute(
      "INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL, ?, ?, ?, ?)",
      {order.id, order.account_id, name_of(order.status), order.profile, encode(order.identifiers),
       encode(order.authorization_ids), order.not_before, order.not_after, order.created,
       order.expires, or_null(order.proof_type), or_null(Blob{order.pop_key}),
       or_null(Blob{order.order_hash}), order.due, or_null(order.key_type), or_null(order.replaces),
       or_null(encode_extras(order))});
  for (const std::string& name : acme::values_of(order.identifiers)) {
    tx.sql().execute("INSERT INTO order_names VALUES (?, ?, ?)",
                     {name, order.id, order.account_id});
  }
}

void update(Writer& tx, const Order& order) {
  tx.sql().execute(
      "UPDATE orders SET key_type = ?, status = ?, expires = ?, pop_key = ?, certificate_id = ?, "
      "error = ?, due = ?, extras = ?, not_before = ?, not_after = ? WHERE id = ?",
      {or_null(order.key_type), name_of(order.status), order.expires, or_null(Blob{order.pop_key}),
       or_null(order.certificate_id), or_null(encode(order.error)), order.due,
       or_null(encode_extras(order)), order.not_before, order.not_after, order.id});
}

void release_order_leases(Writer& tx) {
  tx.sql().execute("UPDATE orders SET due = 0 WHERE due > 0 AND status = 'processing'");
}

}  // namespace cairn::store
