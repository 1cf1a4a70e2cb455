#include "authority/finalization.h"

#include <algorithm>
#include <set>

#include "acme/proof.h"
#include "authority/gate.h"
#include "authority/proofs.h"
#include "base/encoding.h"
#include "store/certificates.h"
#include "store/issuers.h"
#include "telemetry/metrics.h"
#include "x509/csr.h"

namespace cairn::authority {
namespace {

using Names = std::set<std::string>;

constexpr size_t names_to_list = 10;

std::string describe(std::string_view type, std::string_view value) {
  return cat(type, ' ', quote(value));
}

void add_difference(Strings& faults, std::string_view label, const Names& these,
                    const Names& those) {
  Strings only;
  std::ranges::set_difference(these, those, std::back_inserter(only));
  if (only.size() > names_to_list) {
    only[names_to_list] = cat("and ", only.size() - names_to_list, " more");
    only.resize(names_to_list + 1);
  }
  if (!only.empty()) faults.push_back(cat(label, join(only)));
}

// A common name that is no host name or address, such as "My Server", claims nothing.
std::optional<acme::Identifier> as_identifier(const std::string& common_name) {
  try {
    return acme::Identifier::from_text(common_name);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

// Throws InputError.
Subscriber read_csr(const std::string& text, const store::Order& order) {
  const x509::Csr csr = x509::Csr::parse(from_base64url(text, "it"));
  Subscriber subscriber{csr.key};
  Names claimed(csr.names.others.begin(), csr.names.others.end());
  for (const std::string& name : csr.names.dns) claimed.insert(describe("dns", lower(name)));
  for (const IpAddress& address : csr.names.ips) claimed.insert(describe("ip", address.text()));
  for (const std::string& common_name : csr.common_names) {
    const auto identifier = as_identifier(common_name);
    if (!identifier) continue;
    claimed.insert(describe(identifier->type_name(), identifier->value()));
    // Verifiers hold a common name against DNS name constraints, which an address fails.
    if (subscriber.common_name.empty() && !identifier->address() &&
        identifier->value().size() <= x509::Subject::max_common_name)
      subscriber.common_name = identifier->value();
  }
  Names ordered;
  for (const acme::Identifier& each : order.identifiers)
    ordered.insert(describe(each.type_name(), each.value()));
  Strings faults;
  add_difference(faults, "only in the CSR: ", claimed, ordered);
  add_difference(faults, "only in the order: ", ordered, claimed);
  if (!faults.empty())
    throw InputError(cat("its names differ from the order's; ", join(faults, "; ")));
  return subscriber;
}

Subscriber subscriber_of(const store::Order& order, const Json& payload) {
  if (!order.proof_type.empty()) return {crypto::PublicKey::from_spki(order.pop_key)};
  const std::string& csr = payload.string("csr");
  try {
    return read_csr(csr, order);
  } catch (const InputError& error) {
    throw bad_key("", error.what());
  }
}

}  // namespace

store::Order finalize(Context& context, const Caller& caller, std::string_view order_id,
                      const Json& payload) {
  store::Order order = get_order(context, caller, order_id);
  if (!order.proof_type.empty() && !payload.as_object("the payload").empty()) {
    throw Refusal(ErrorType::malformed,
                  cat("a ", order.proof_type,
                      " order is finalized with {}, and takes no CSR or other member"));
  }
  if (order.proof_type == acme::pop_01 && order.status == Status::valid) return order;
  if (order.status != Status::ready) throw not_ready(order);
  const std::string method = order.proof_type.empty() ? "csr" : order.proof_type;
  std::string algorithm = "unknown";
  try {
    const Subscriber subscriber = subscriber_of(order, payload);
    algorithm = subscriber.key.algorithm().name;
    order = issue_for_order(context, caller, order, subscriber);
  } catch (const std::exception& error) {
    const auto* refusal = dynamic_cast<const Refusal*>(&error);
    metrics::count_issuance(
        method, algorithm,
        refusal != nullptr && refusal->problem().status < 500 ? "refused" : "failed");
    throw;
  }
  metrics::count_issuance(method, algorithm, "issued");
  return order;
}

Download download_certificate(Context& context, const Caller& caller, std::string_view id) {
  return context.database.read([&](const store::Reader& tx) {
    store::Certificate record = owned(store::find_certificate(tx, id), caller, "certificate");
    if (record.der.empty()) throw acme::not_found("certificate");
    Download download{std::move(record.der),
                      record.issuer_id,
                      {present(store::find_issuer(tx, record.issuer_id)).chain}};
    const auto setup = context.setup();
    if (const ca::Issuer* issuer = setup->signer.find(record.issuer_id)) {
      for (const ca::Chain& chain : issuer->alternates)
        download.chains.push_back(ca::to_pem(ca::served(chain)));
    }
    return download;
  });
}

}  // namespace cairn::authority
