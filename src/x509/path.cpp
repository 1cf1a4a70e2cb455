#include "x509/path.h"

#include <openssl/x509v3.h>

#include <algorithm>

#include "crypto/openssl.h"

namespace cairn::x509 {
namespace {

using Native = Handle<X509, X509_free>;

constexpr size_t longest_path = 8;

Native to_native(const Certificate& certificate) {
  const unsigned char* next = as_octets(certificate.der);
  Native native(d2i_X509(nullptr, &next, static_cast<long>(certificate.der.size())));
  if (!native) throw InputError(cat("a certificate cannot be read: ", crypto::take_error()));
  return native;
}

void free_list(STACK_OF(X509) * list) { sk_X509_free(list); }

// Returns the index of the anchor that the chain leads to. With `foreign`, that may be an
// intermediate, and no signature on the way may be weaker than 112 bits.
size_t verify(const std::vector<Native>& chain, std::span<const Native> anchors, bool foreign,
              Time now) {
  const Handle<STACK_OF(X509), free_list> untrusted(sk_X509_new_null());
  const Handle<X509_STORE, X509_STORE_free> store(X509_STORE_new());
  const Handle<X509_STORE_CTX, X509_STORE_CTX_free> context(X509_STORE_CTX_new());
  bool ready = untrusted && store && context;
  for (const Native& each : chain) ready = ready && sk_X509_push(untrusted.get(), each.get()) > 0;
  for (const Native& each : anchors)
    ready = ready && X509_STORE_add_cert(store.get(), each.get()) == 1;
  crypto::require(ready && X509_STORE_CTX_init(context.get(), store.get(), chain.at(0).get(),
                                               untrusted.get()) == 1,
                  "validate a path");
  X509_STORE_CTX_set_time(context.get(), 0, now.time_since_epoch().count());
  if (foreign) {
    X509_STORE_CTX_set_flags(context.get(), X509_V_FLAG_PARTIAL_CHAIN);
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context.get()), 2);
  }
  if (X509_verify_cert(context.get()) != 1) {
    crypto::take_error();
    throw InputError(cat("the chain does not verify: ",
                         X509_verify_cert_error_string(X509_STORE_CTX_get_error(context.get()))));
  }
  STACK_OF(X509)* built = X509_STORE_CTX_get0_chain(context.get());
  for (int at = sk_X509_num(built); at-- > 0;) {
    for (size_t i = 0; i < anchors.size(); ++i) {
      if (X509_cmp(anchors[i].get(), sk_X509_value(built, at)) == 0) return i;
    }
  }
  throw std::logic_error("a chain verified without an anchor");
}

void validate(const std::vector<Certificate>& path, Time now) {
  std::vector<Native> natives;
  for (const Certificate& each : path) {
    X509* native = natives.emplace_back(to_native(each)).get();
    const long room = X509_get_pathlen(native);
    if (X509_check_ca(native) != 1)
      throw InputError(cat(quote(each.title()), " is not a CA certificate"));
    if (room >= 0 && std::cmp_less(room, natives.size() - 1))
      throw InputError(
          cat("the path length of ", quote(each.title()), " leaves no room for a leaf"));
    const Extension* policy = find(each.extensions, "2.5.29.36");
    if (policy != nullptr && policy->value.size() > 2 && policy->value[2] == '\x80') {
      throw InputError(cat(quote(each.title()),
                           " requires an explicit policy, and Cairn's certificates name none"));
    }
  }
  if ((X509_get_key_usage(natives.front().get()) & KU_CRL_SIGN) == 0)
    throw InputError("the certificate's key usage lacks cRLSign");
  verify(natives, std::span(natives).last(1), false, now);
}

}  // namespace

const Certificate& anchor_of(const std::vector<Certificate>& chain,
                             const std::vector<Certificate>& anchors, Time now) {
  const auto convert = [](const std::vector<Certificate>& certificates) {
    std::vector<Native> natives;
    for (const Certificate& each : certificates) natives.push_back(to_native(each));
    return natives;
  };
  return anchors.at(verify(convert(chain), convert(anchors), true, now));
}

std::vector<Certificate> build_ca_path(ByteView spki, const std::vector<Certificate>& pool,
                                       Time now) {
  const auto first = std::ranges::find(pool, spki, &Certificate::spki);
  if (first == pool.end()) throw InputError("none of the certificates is for the key");
  std::vector<Certificate> path{*first};
  while (path.back().subject != path.back().issuer) {
    const auto parent = std::ranges::find_if(
        pool, [&](const Certificate& each) { return path.back().is_signed_by(each); });
    if (parent == pool.end() || path.size() == longest_path) {
      throw InputError(cat("the certificate that signed ", quote(path.back().title()),
                           " is missing; give the whole chain, with its root"));
    }
    path.push_back(*parent);
  }
  validate(path, now);
  return path;
}

}  // namespace cairn::x509
