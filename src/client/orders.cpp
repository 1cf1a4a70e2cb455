// An order's steps after it has been placed.
#include <algorithm>

#include "acme/csr_template.h"
#include "base/encoding.h"
#include "client/session.h"
#include "x509/certificate.h"
#include "x509/csr.h"

namespace cairn {

using namespace client;

namespace {

// An order often lacks the cause, which its failed challenge has.
Error failure_of(Client& client, const Order& order) {
  std::vector<Problem> causes;
  for (const std::string& url : order.authorization_urls) {
    const Authorization authorization = client.authorization(url);
    for (const Challenge& challenge : authorization.challenges) {
      if (challenge.status != "invalid" || !challenge.error) continue;
      causes.push_back(*challenge.error);
      causes.back().identifier = authorization.name;
      causes.back().subproblems.clear();
    }
  }
  Problem problem =
      causes.empty()
          ? order.error.value_or(Problem{.type = "unauthorized", .detail = "the CA gave no reason"})
          : causes.front();
  if (causes.size() > 1) problem.subproblems = causes;
  return {problem.type == "serverInternal" ? Kind::unavailable : Kind::refused,
          cat("the order failed: ", describe(problem)), problem};
}

void check_issued(const std::string& pem, const Order& order, const crypto::PublicKey& key) {
  const auto chain = x509::Certificate::parse_pem(pem);
  const x509::Certificate& leaf = chain.front();
  // RFC 8555 11.4
  if (pem.find("PRIVATE KEY-----") != std::string::npos)
    throw InputError("the chain holds a private key");
  if (leaf.spki != key.spki()) throw InputError("the certificate is for another key");
  const x509::AltNames names = x509::alt_names_in(leaf.extensions);
  std::set<std::string> found(names.others.begin(), names.others.end());
  for (const std::string& name : names.dns) found.insert(lower(name));
  for (const IpAddress& address : names.ips) found.insert(address.text());
  std::set<std::string> wanted(order.names.begin(), order.names.end());
  // A CA may leave a device out, for its privacy.
  for (const acme::Identifier& each : to_identifiers(order.names)) {
    if (each.is_device() && std::ranges::find(names.devices, each.device()) == names.devices.end())
      wanted.erase(each.text());
  }
  for (const x509::DeviceName& device : names.devices) found.insert(device.text());
  if (found != wanted ||
      names.ips.size() != acme::to_alt_names(to_identifiers(order.names)).ips.size()) {
    throw InputError(cat("the certificate is for ", quote(join({found.begin(), found.end()})),
                         ", not for the names ordered"));
  }
  if (leaf.validity.not_after < system_time())
    throw InputError("the certificate has expired, by this machine's clock");
  if (chain.size() > 1 && chain[1].subject != leaf.issuer)
    throw InputError("the certificate's issuer does not follow it in the chain");
}

Bytes make_csr(Client& client, const Order& order, const KeyHolder& key) {
  const acme::Identifiers names = to_identifiers(order.names);
  if (order.delegation_url.empty())
    return x509::make_csr({.common_name = acme::default_common_name(names)},
                          acme::to_alt_names(names), HeldKey(key));
  const Json rules =
      Json::parse(client.delegation(order.delegation_url).csr_template, "the template");
  return failing_as(Kind::invalid_argument, [&] {
    return acme::CsrTemplate::parse(rules).make_csr(names, order.subject, HeldKey(key));
  });
}

}  // namespace

Order Client::refresh(const Order& order) {
  const Session::Call call(*session_);
  return read_order(session_->read(order.url).json(), order);
}

Order Client::wait(const Order& order) {
  const Session::Call call(*session_);
  const auto unsettled = [](const Order& each) {
    return each.status == "pending" || each.status == "processing";
  };
  Order current = order;
  for (Poller poller(*session_, "the CA to finish with the order"); unsettled(current);) {
    const Answer answer = session_->read(order.url);
    current = read_order(answer.json(), order);
    if (unsettled(current)) poller.wait(answer.retry_after());
  }
  if (current.status != "ready" && current.status != "valid") throw failure_of(*this, current);
  return current;
}

Order Client::cancel(const Order& order) {
  const Session::Call call(*session_);
  try {
    return read_order(session_->post(order.url, R"({"status":"canceled"})").json(), order);
  } catch (const Error& error) {
    // The request may have arrived, and its answer been lost, before a retry.
    if (error.problem().type != "autoRenewalCancellationInvalid") throw;
    Order current = refresh(order);
    if (current.status != "canceled") throw;
    return current;
  }
}

Order Client::finalize(const Order& order, const KeyHolder& key) {
  const Session::Call call(*session_);
  return finalize_with_csr(order, order.proof == Proof::csr ? make_csr(*this, order, key) : "");
}

Order Client::finalize_with_csr(const Order& order, const std::string& der) {
  const Session::Call call(*session_);
  Json payload = Json::Object{};
  if (order.proof == Proof::csr) payload.set("csr", to_base64url(der));
  Answer answer;
  try {
    answer = session_->post(order.finalize_url, payload.compact());
  } catch (const Error& error) {
    // The request may have arrived, and its answer been lost, before a retry.
    if (error.problem().type != "orderNotReady") throw;
    answer = session_->read(order.url);
    if (const std::string status = read_order(answer.json(), order).status;
        status != "processing" && status != "valid")
      throw;
  }
  Order result = read_order(answer.json(), order);
  if (result.status == "processing") session_->pause(answer.retry_after(), "the certificate");
  return result;
}

Certificate Client::download(const Order& order, const KeyHolder& key) {
  if (order.certificate_url.empty())
    throw Error(Kind::protocol,
                cat("the order is ", printable(order.status), ", and has no certificate"));
  const Session::Call call(*session_);
  const std::string
      pem =  // Under a delegation it may be at another CA, which does not know the account.
      (order.allows_get() ? session_->get(order.certificate_url)
                          : session_->read(order.certificate_url))
          .response.body;
  const HeldKey held(key);
  reading_answer([&] { check_issued(pem, order, held.public_key()); });
  return Certificate::parse(pem);
}

}  // namespace cairn
