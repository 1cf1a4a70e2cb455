#include "authority/accounts.h"

#include "api/acme/documents.h"
#include "api/acme/handlers.h"
#include "authority/delegations.h"
#include "authority/orders.h"
#include "jose/jwk.h"
#include "net/url.h"

namespace cairn::api {
namespace {

using acme::ErrorType;
using acme::Refusal;

net::Response account_answer(const Services& services, const store::Account& account,
                             int status = 200) {
  const auto setup = services.context.setup();
  net::Response response = located(status, account_document(services.links, setup->policy, account),
                                   services.links.account(account.id));
  if (const std::string& terms = setup->policy.terms_url; !terms.empty())
    add_link(response, terms, "terms-of-service");
  return response;
}

void require_own(const AccountRequest& request) {
  if (request.arguments.at(0) != request.caller.account.id)
    throw Refusal(ErrorType::unauthorized, "the URL is that of another account");
}

}  // namespace

net::Response new_account(const Services& services, const KeyRequest& request) {
  const Json payload = request.json();
  if (const auto existing = authority::find_account(services.context, request.key)) {
    authority::require_active(*existing);
    return account_answer(services, *existing);
  }
  if (payload.flag("onlyReturnExisting"))
    throw Refusal(ErrorType::account_does_not_exist, "no account has this key");
  const authority::NewAccount wanted{payload.strings("contact"),
                                     payload.flag("termsOfServiceAgreed"),
                                     Authenticator::read_binding(request, payload)};
  const auto [account, created] =
      authority::create_account(services.context, request.key, request.http.peer, wanted);
  return account_answer(services, account, created ? 201 : 200);
}

net::Response account(const Services& services, const AccountRequest& request) {
  require_own(request);
  const Json payload = request.is_get() ? Json() : request.json();
  // Any other status is ignored (RFC 8555 7.3.2): clients send back the object that they read.
  if (payload.text("status") == "deactivated")
    return account_answer(services,
                          authority::deactivate_account(services.context, request.caller));
  if (payload.find("contact") == nullptr) return account_answer(services, request.caller.account);
  return account_answer(services, authority::replace_contacts(services.context, request.caller,
                                                              payload.strings("contact")));
}

net::Response account_orders(const Services& services, const AccountRequest& request) {
  require_own(request);
  request.require_get();
  const std::string cursor = net::parse_query(request.http.query())["cursor"];
  if (!cursor.empty() && !store::is_id(cursor))
    throw InputError("the cursor is not one that this server gave out");
  const authority::OrderPage page =
      authority::list_orders(services.context, request.caller, cursor);
  Strings urls;
  for (const std::string& id : page.ids) urls.push_back(services.links.order(id));
  net::Response response = json_answer(200, Json::Object{{"orders", urls}});
  if (page.more)
    add_link(response,
             cat(services.links.orders(request.caller.account.id), "?cursor=", page.ids.back()),
             "next");
  return response;
}

net::Response account_delegations(const Services& services, const AccountRequest& request) {
  if (!services.context.setup()->policy.delegation) throw acme::not_found("resource");
  require_own(request);
  request.require_get();
  const std::string& id = request.caller.account.id;
  const store::Page page = services.context.database.read([&](const store::Reader& tx) {
    return store::search_delegations(tx, id,
                                     {100, net::parse_query(request.http.query())["cursor"]});
  });
  Strings urls;
  for (const std::string& key : page.keys) urls.push_back(services.links.delegation(key));
  net::Response response = json_answer(200, Json::Object{{"delegations", urls}});
  if (!page.next.empty())
    add_link(response, cat(services.links.delegations(id), "?cursor=", page.next), "next");
  return response;
}

net::Response delegation(const Services& services, const AccountRequest& request) {
  request.require_get();
  const store::Delegation found = services.context.database.read([&](const store::Reader& tx) {
    return authority::delegation_of(tx, services.context.setup()->policy, request.caller.account.id,
                                    request.arguments.at(0));
  });
  Json document = Json::Object{{"csr-template", found.csr_template}};
  if (!found.cname_map.is_null()) document.set("cname-map", found.cname_map);
  return json_answer(200, document);
}

net::Response key_change(const Services& services, const AccountRequest& request) {
  const KeyRequest inner = Authenticator::authenticate_inner(request);
  const Json payload = inner.json();
  if (payload.string("account") != services.links.account(request.caller.account.id)) {
    throw InputError(R"("account" is not the account that signed the outer JWS)");
  }
  if (payload.has("oldKey") && jose::from_jwk(payload.object("oldKey")) != request.caller.key)
    throw InputError(R"("oldKey" is not the account's key)");
  const auto [account, conflict] =
      authority::change_key(services.context, request.caller, inner.key);
  if (!conflict) return account_answer(services, account);
  net::Response response =
      problem_answer({ErrorType::malformed, "an account already has the new key", 409});
  response.headers.add("Location", services.links.account(account.id));
  return response;
}

}  // namespace cairn::api
