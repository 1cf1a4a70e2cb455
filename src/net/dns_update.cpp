#include "net/dns_update.h"

#include <arpa/nameser.h>

#include "crypto/der.h"
#include "net/blocking.h"
#include "net/dialer.h"

namespace cairn::net {
namespace {

constexpr Seconds timeout = 15s;
constexpr uint64_t record_lifetime = 60;
constexpr uint64_t fudge = 300;

Bytes u16(uint64_t value) { return der::big_endian(value, 2); }
Bytes counted(ByteView data) { return cat(u16(data.size()), data); }

Bytes wire_name(std::string_view name) {
  if (name.ends_with('.')) name.remove_suffix(1);
  Bytes out;
  for (const std::string& label : split(lower(name), '.')) {
    if (label.empty() || label.size() > 63 || name.size() > 253)
      throw InputError(cat(quote(name), " is not a DNS name"));
    out += cat(static_cast<char>(label.size()), label);
  }
  return out + '\0';
}

Bytes record(std::string_view name, uint64_t type, uint64_t kind, uint64_t lifetime,
             ByteView data) {
  return cat(wire_name(name), u16(type), u16(kind), der::big_endian(lifetime, 4), counted(data));
}

Bytes signed_update(const Bytes& id, const TsigKey& key, const TextUpdate& update) {
  const auto header = [&](uint64_t additional) {
    return cat(id, u16(ns_o_update << 11), u16(1), u16(0), u16(1), u16(additional));
  };
  const Bytes body = cat(wire_name(update.zone), u16(ns_t_soa), u16(ns_c_in),
                         record(update.name, ns_t_txt, update.add ? ns_c_in : ns_c_none,
                                update.add ? record_lifetime : 0,
                                cat(static_cast<char>(update.value.size()), update.value)));
  const auto now = static_cast<uint64_t>(system_time().time_since_epoch().count());
  const Bytes stamp = cat(wire_name(key.algorithm), der::big_endian(now, 6), u16(fudge));
  const Bytes no_error = cat(u16(0), counted(""));
  const Bytes mac = crypto::hmac(key.digest(), key.secret,
                                 cat(header(0), body, wire_name(key.name), u16(ns_c_any),
                                     der::big_endian(0, 4), stamp, no_error));
  return cat(header(1), body,
             record(key.name, ns_t_tsig, ns_c_any, 0, cat(stamp, counted(mac), id, no_error)));
}

std::string describe(int code) {
  switch (code) {
    case ns_r_servfail: return "SERVFAIL";
    case ns_r_refused: return "REFUSED";
    case ns_r_notauth: return "NOTAUTH; check the TSIG key, the clock and the zone";
    case ns_r_notzone: return "NOTZONE";
    default: return cat("code ", code);
  }
}

}  // namespace

crypto::Digest TsigKey::digest() const {
  if (algorithm == "hmac-sha256") return crypto::Digest::sha256;
  if (algorithm == "hmac-sha384") return crypto::Digest::sha384;
  if (algorithm == "hmac-sha512") return crypto::Digest::sha512;
  throw InputError("the TSIG algorithm must be hmac-sha256, hmac-sha384 or hmac-sha512");
}

void send_update(const std::vector<IpAddress>& addresses, uint16_t port, const TsigKey& key,
                 const TextUpdate& update) {
  const Bytes id = crypto::random_bytes(2);
  const Bytes message = counted(signed_update(id, key, update));
  const Instant deadline = steady_now() + timeout;
  Loop loop;
  Dialer dialer(loop, addresses, port, 3s);
  const auto step = [&](const std::function<void(Stream::Done)>& start) {
    if (const Failure failure = await(loop, deadline, start))
      throw std::runtime_error(cat("the DNS update failed: ", failure.reason));
  };
  Bytes answer;  // Its length, id and flags are all that is needed.
  step([&](const auto& done) { dialer.start(done); });
  step([&](const auto& done) { dialer.stream().write(message, done); });
  step([&](const auto& done) {
    dialer.stream().read([&](ByteView data) { return answer.append(data).size() >= 6; }, done);
  });
  if (answer.substr(2, 2) != id)
    throw std::runtime_error("the DNS server answered another message");
  if (const int code = answer[5] & 15; code != ns_r_noerror) {
    throw std::runtime_error(cat("the DNS server at ", dialer.endpoint().text(),
                                 " refused the update of ", update.name, ": ", describe(code)));
  }
}

}  // namespace cairn::net
