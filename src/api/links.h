#pragma once

#include "base/text.h"

namespace cairn::api {

// Every URL that the server hands out. They come from server.base_url, never from a request.
struct Links {
  std::string base;  // Without a slash at its end.

  std::string directory() const { return cat(base, "/acme/directory"); }
  // A profile's own.
  std::string directory(std::string_view profile) const {
    return cat(base, "/acme/profile/", profile, "/directory");
  }
  std::string terms(std::string_view account_id, std::string_view token) const {
    return cat(base, "/terms/", account_id, '/', token);
  }
  std::string recovery(std::string_view token) const { return cat(base, "/recover/", token); }
  std::string acme(std::string_view name) const { return cat(base, "/acme/", name); }
  std::string account(std::string_view id) const { return cat(base, "/acme/account/", id); }
  std::string orders(std::string_view account_id) const {
    return cat(base, "/acme/orders/", account_id);
  }
  std::string order(std::string_view id) const { return cat(base, "/acme/order/", id); }
  std::string finalize(std::string_view order_id) const {
    return cat(order(order_id), "/finalize");
  }
  std::string authorization(std::string_view id) const { return cat(base, "/acme/authz/", id); }
  std::string challenge(std::string_view authorization_id, std::string_view type) const {
    return cat(base, "/acme/challenge/", authorization_id, '/', type);
  }
  std::string certificate(std::string_view id) const { return cat(base, "/acme/cert/", id); }
  // Of an order that renews, or that an upstream CA filled.
  std::string current_certificate(std::string_view order_id) const {
    return cat(base, "/acme/current-cert/", order_id);
  }
  std::string delegations(std::string_view account_id) const {
    return cat(base, "/acme/delegations/", account_id);
  }
  std::string delegation(std::string_view id) const { return cat(base, "/acme/delegation/", id); }
  std::string issuer(std::string_view id) const { return cat(base, "/ca/issuers/", id, "/cert"); }
};

}  // namespace cairn::api
