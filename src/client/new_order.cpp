// Placing an order, and agreeing with the CA on how possession of the key is shown.
#include <algorithm>

#include "acme/proof.h"
#include "base/encoding.h"
#include "client/session.h"

namespace cairn {

using namespace client;

namespace {

// The proofs to try, in order.
std::vector<Proof> proofs_to_try(Proof wanted, const crypto::PublicKey& key) {
  const bool signs = key.algorithm().signs();
  if (wanted == Proof::csr && !signs)
    throw Error(Kind::invalid_argument,
                "an ML-KEM key cannot sign a CSR; it needs pk-01 or pop-01");
  if (wanted == Proof::csr || (wanted == Proof::automatic && signs)) return {};
  if (wanted == Proof::automatic) return {Proof::pop_01, Proof::pk_01};
  if (!acme::dialect_takes(name_of(wanted), key.algorithm())) {
    throw Error(Kind::invalid_argument,
                cat(name_of(wanted), " defines no proof for a key of type ", key.key_type()));
  }
  return {wanted};
}

bool advertises(const Directory& directory, Proof proof) {
  return directory.pop_supported &&
         (directory.pop_challenges.empty() || contains(directory.pop_challenges, name_of(proof)));
}

std::string payload_of(const CertificateRequest& request, acme::Identifiers identifiers,
                       Proof proof, const std::string& pop_key) {
  if (proof == Proof::pop_01) identifiers.push_back(acme::Identifier::pop());
  Json payload = Json::Object{{"identifiers", acme::to_json(identifiers)}};
  if (proof != Proof::csr) payload.set("popKey", pop_key);
  if (!request.profile.empty()) payload.set("profile", request.profile);
  if (!request.replaces.empty()) payload.set("replaces", request.replaces);
  if (request.not_before) payload.set("notBefore", to_rfc3339(*request.not_before));
  if (request.not_after) payload.set("notAfter", to_rfc3339(*request.not_after));
  return payload.compact();
}

// pk-01 3.3 and pop-01 3.3.
bool echoes(const Json& document, Proof proof, const std::string& pop_key) {
  return reading_answer([&] {
    if (document.text("popKey") != pop_key) return false;
    if (proof == Proof::pk_01) return document.flag("popKeyAccepted");
    return std::ranges::count_if(document.array("identifiers"), [](const Json& each) {
             return each.text("type") == "pop" && each.text("value").empty();
           }) == 1;
  });
}

// pk-01 4.3, and pop-01 9.2.
bool has_its_challenges(Client& client, const Order& order, const std::string& pop_key) {
  size_t carriers = 0;
  for (const std::string& url : order.authorization_urls) {
    const Authorization authorization = client.authorization(url);
    if (order.proof == Proof::pop_01 && authorization.identifier_type != "pop") continue;
    const Challenge* challenge = find_challenge(authorization, name_of(order.proof));
    if (challenge == nullptr || challenge->key != pop_key) return false;
    if (order.proof == Proof::pop_01 &&
        (authorization.challenges.size() != 1 || !authorization.name.empty()))
      return false;
    ++carriers;
  }
  return order.proof == Proof::pop_01 ? carriers == 1 : carriers > 0;
}

bool means_unsupported(const Problem& problem, Proof proof) {
  if (problem.type == "popNotSupported" ||
      (proof == Proof::pop_01 && problem.type == "unsupportedIdentifier"))
    return true;
  // Boulder and Pebble call an identifier of unknown type malformed.
  return proof == Proof::pop_01 && problem.type == "malformed" &&
         lower(describe(problem)).find("pop") != std::string::npos;
}

}  // namespace

std::string_view client::name_of(Proof proof) {
  return proof == Proof::pk_01 ? acme::pk_01 : acme::pop_01;
}

Order Client::new_order(const CertificateRequest& request, const KeyHolder& key) {
  const Session::Call call(*session_);
  const acme::Identifiers identifiers = to_identifiers(request.names);
  const crypto::PublicKey public_key = HeldKey(key).public_key();
  if (public_key == session_->account_key().public_key())
    throw Error(Kind::invalid_argument, "the certificate's key must not be the account's key");
  if (!request.profile.empty() && !directory().profiles.contains(request.profile)) {
    Strings offered;
    for (const auto& entry : directory().profiles) offered.push_back(printable(entry.first));
    throw Error(Kind::unsupported, cat("the CA has no profile ", quote(request.profile),
                                       "; it offers ", offered.empty() ? "none" : join(offered)));
  }
  const std::string pop_key = to_base64url(public_key.spki());
  CertificateRequest wanted = request;
  if (!directory().renewal_info) wanted.replaces.clear();
  const auto place = [&](Proof proof) -> std::pair<Order, Json> {
    std::string payload;
    const auto send = [&] {
      payload = payload_of(wanted, identifiers, proof, pop_key);
      return session_->post(session_->url_of("newOrder"), payload);
    };
    Answer answer;
    try {
      answer = send();
    } catch (const Error& error) {
      // An abandoned order may hold the claim, or the account may be a new one.
      const std::string& type = error.problem().type;
      if (wanted.replaces.empty() ||
          (type != "alreadyReplaced" && type != "malformed" && type != "unauthorized"))
        throw;
      wanted.replaces.clear();
      answer = send();
    }
    Json document = answer.json();
    return {read_order(document, {.url = answer.location(),
                                  .names = acme::values_of(identifiers),
                                  .proof = proof,
                                  .hash = crypto::sha256(payload)}),
            std::move(document)};
  };

  Strings obstacles;
  for (const Proof proof : proofs_to_try(request.proof, public_key)) {
    if (!advertises(directory(), proof) || session_->proofs_refused.contains(proof)) {
      obstacles.push_back(cat("it does not offer ", name_of(proof)));
      continue;
    }
    try {
      const auto [order, document] = place(proof);
      if (echoes(document, proof, pop_key) && has_its_challenges(*this, order, pop_key))
        return order;
      obstacles.push_back(cat("it advertises proofs but ignored the popKey of a ", name_of(proof),
                              " order, which its operator should be told"));
    } catch (const Error& error) {
      if (!means_unsupported(error.problem(), proof)) throw;
      obstacles.push_back(cat("it refused ", name_of(proof)));
    }
    session_->proofs_refused.insert(proof);
  }
  if (!public_key.algorithm().signs()) {
    throw Error(Kind::unsupported,
                cat("this CA cannot certify an ML-KEM key, which cannot sign a CSR: ",
                    join(obstacles, "; "), ". Use a key that signs, or a CA with pk-01 or pop-01"));
  }
  if (!obstacles.empty()) session_->warn(cat("using a CSR with this CA: ", join(obstacles, "; ")));
  return place(Proof::csr).first;
}

}  // namespace cairn
