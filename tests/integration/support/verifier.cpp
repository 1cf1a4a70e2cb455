// What `openssl verify -x509_strict` does, as a function that Python can call. Nearly every test
// verifies a chain, and to start the program costs ten times as much as the check.
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509_vfy.h>

#include <ctime>

#include "base/handle.h"

namespace {

using cairn::Handle;

void free_certificates(STACK_OF(X509) * list) { sk_X509_pop_free(list, X509_free); }

}  // namespace

// Returns null for a good chain, and otherwise what is wrong. The leaf comes first in `chain`.
extern "C" const char* verify_chain(const char* chain, const char* roots_file, long time) {
  const Handle<BIO, BIO_free_all> text(BIO_new_mem_buf(chain, -1));
  const Handle<STACK_OF(X509), free_certificates> certificates(sk_X509_new_null());
  while (X509* next = PEM_read_bio_X509(text.get(), nullptr, nullptr, nullptr))
    sk_X509_push(certificates.get(), next);
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
    return "a certificate is damaged";

  const Handle<X509_STORE, X509_STORE_free> roots(X509_STORE_new());
  const Handle<X509_STORE_CTX, X509_STORE_CTX_free> context(X509_STORE_CTX_new());
  X509* const leaf = sk_X509_value(certificates.get(), 0);
  if (leaf == nullptr || X509_STORE_load_file(roots.get(), roots_file) != 1 ||
      X509_STORE_CTX_init(context.get(), roots.get(), leaf, certificates.get()) != 1)
    return "the chain or the roots cannot be read";
  X509_STORE_CTX_set_flags(context.get(), X509_V_FLAG_X509_STRICT);
  X509_STORE_CTX_set_time(context.get(), 0, static_cast<std::time_t>(time));
  if (X509_verify_cert(context.get()) == 1) return nullptr;
  return X509_verify_cert_error_string(X509_STORE_CTX_get_error(context.get()));
}
