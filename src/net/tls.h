#pragma once

#include "crypto/private_key.h"

struct ssl_st;
struct ssl_ctx_st;

namespace cairn::net {

// Settings for TLS 1.2 or later. Cheap to copy, and safe to use from several threads.
class TlsContext {
 public:
  // `chain` is DER, leaf first. With a `protocol`, only clients that offer it by ALPN are served.
  static TlsContext server(const std::vector<Bytes>& chain, const crypto::PrivateKey& key,
                           std::string_view protocol = "");
  // Trusts `roots` (DER) alone, or the system's store when there are none.
  static TlsContext client(const std::vector<Bytes>& roots);
  // For validation, where the certificate is not what is being trusted.
  static TlsContext client_without_verification();
  // A server that takes each connection's settings from the name that the client asks for.
  using Chooser = std::function<std::optional<TlsContext>(const std::string& name)>;
  static TlsContext server_by_name(Chooser chooser);

  ssl_ctx_st* native() const;

 private:
  struct State;
  explicit TlsContext(bool server);
  std::shared_ptr<State> state_;
};

// What a client asks of a TLS server.
struct TlsRequest {
  TlsContext context;
  std::string host;  // A name goes into SNI. It, or an address, is verified if the context does.
  std::string protocol;  // For ALPN, or empty.
};

}  // namespace cairn::net
