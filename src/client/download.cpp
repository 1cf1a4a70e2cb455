// Fetching an order's certificate, and checking that it is the one that was ordered.
#include <algorithm>

#include "base/encoding.h"
#include "client/session.h"
#include "x509/certificate.h"
#include "x509/signed.h"

namespace cairn {

using namespace client;

namespace {

using Chain = std::vector<x509::Certificate>;

constexpr size_t longest_chain = 32;

// The same name may be encoded in two ways, and then the signature decides.
bool issued(const x509::Certificate& parent, const x509::Certificate& child) try {
  return parent.subject == child.issuer ||
         x509::Signed::parse(child.der).verify(crypto::PublicKey::from_spki(parent.spki));
} catch (const InputError&) {
  return false;
}

// The leaf first and each issuer after it, whatever order the CA chose. Any others go last.
Chain in_order(const Chain& given, const crypto::PublicKey& key) {
  if (given.size() > longest_chain)
    throw InputError(cat("the chain is over the limit of ", longest_chain, " certificates"));
  Chain chain;
  for (const x509::Certificate& each : given) {
    if (std::ranges::find(chain, each.der, &x509::Certificate::der) == chain.end())
      chain.push_back(each);
  }
  auto found = std::ranges::find(chain, key.spki(), &x509::Certificate::spki);
  if (found == chain.end()) throw InputError("the certificate is for another key");
  auto place = chain.begin();
  for (; found != chain.end(); ++place) {
    std::rotate(place, found, found + 1);
    found = std::find_if(place + 1, chain.end(),
                         [&](const auto& each) { return issued(each, *place); });
  }
  if (chain.size() > 1 && place == chain.begin() + 1)
    throw InputError("the certificate's issuer is not in the chain");
  return chain;
}

Chain read_chain(const Bytes& body) {
  const std::string text = decode_text(body);
  // RFC 8555 11.4
  if (text.find("PRIVATE KEY-----") != std::string::npos)
    throw InputError("the chain holds a private key");
  constexpr std::string_view begin = "-----BEGIN";
  for (size_t at = text.find(begin); at != std::string::npos; at = text.find(begin, at + 1)) {
    if (!std::string_view(text).substr(at + begin.size()).starts_with(" CERTIFICATE-----"))
      throw InputError("the chain holds a PEM block that is not a certificate");
  }
  if (body.starts_with("\x30\x82")) return {x509::Certificate::parse(body)};
  return x509::Certificate::parse_pem(text);
}

void check_names(const x509::Certificate& leaf, const Order& order) {
  const x509::AltNames names = x509::alt_names_in(leaf.extensions);
  const acme::Identifiers ordered = to_identifiers(order.names);
  std::set<std::string> found(names.others.begin(), names.others.end());
  for (const std::string& name : names.dns) found.insert(lower(name));
  found.insert(names.emails.begin(), names.emails.end());
  for (const IpAddress& address : names.ips) found.insert(address.text());
  std::set<std::string> wanted(order.names.begin(), order.names.end());
  // A CA may leave a device out, for its privacy.
  for (const acme::Identifier& each : ordered) {
    if (each.is_device() && std::ranges::find(names.devices, each.device()) == names.devices.end())
      wanted.erase(each.text());
  }
  for (const x509::DeviceName& device : names.devices) found.insert(device.text());
  if (found != wanted || names.ips.size() != acme::to_alt_names(ordered).ips.size()) {
    throw InputError(cat("the certificate is for ", quote(join({found.begin(), found.end()})),
                         ", not for the names ordered"));
  }
}

}  // namespace

Certificate Client::download(const Order& order, const KeyHolder& key) {
  if (order.certificate_url.empty())
    throw Error(Kind::protocol,
                cat("the order is ", printable(order.status), ", and has no certificate"));
  const Session::Call call(*session_);
  // Under a delegation it may be at another CA, which does not know the account.
  const auto fetch = [&] {
    return order.allows_get() ? session_->get(order.certificate_url)
                              : session_->read(order.certificate_url);
  };
  Answer answer = fetch();
  for (Poller poller(*session_, "the certificate"); answer.response.status == 202; answer = fetch())
    poller.wait(answer.retry_after());
  const HeldKey held(key);
  return reading_answer([&] {
    const Chain chain = in_order(read_chain(answer.response.body), held.public_key());
    check_names(chain.front(), order);
    if (const Time end = chain.front().validity.not_after; end < system_time()) {
      throw InputError(cat("the certificate has expired: it ended at ", to_rfc3339(end),
                           ", and this machine's clock says ", to_rfc3339(system_time()),
                           "; check the clock"));
    }
    std::string pem;
    for (const x509::Certificate& each : chain) pem += each.pem();
    return Certificate::parse(pem);
  });
}

}  // namespace cairn
