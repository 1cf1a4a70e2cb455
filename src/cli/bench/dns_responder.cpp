#include "cli/bench/dns_responder.h"

#include <arpa/nameser.h>
#include <poll.h>

#include <array>

#include "crypto/der.h"
#include "net/socket.h"

namespace cairn::cli {

Bytes answer_query(ByteView query, const IpAddress& address) {
  const auto word = [](uint64_t value) { return der::big_endian(value, 2); };
  size_t end = NS_HFIXEDSZ;
  while (end < query.size() && query[end] != 0) end += 1U + static_cast<uint8_t>(query[end]);
  end += 1 + NS_QFIXEDSZ;
  if (end > query.size() || (query[2] & 0x80) != 0) return {};
  const Bytes type = word(address.is_v6() ? ns_t_aaaa : ns_t_a);
  const bool asked = query.substr(end - NS_QFIXEDSZ, 2) == type;
  constexpr uint64_t authoritative_answer = 0x8580;
  constexpr uint64_t the_question_name = 0xc000 + NS_HFIXEDSZ;
  const Bytes record = cat(word(the_question_name), type, word(ns_c_in), der::big_endian(0, 4),
                           word(address.bytes().size()), address.bytes());
  return cat(query.substr(0, 2), word(authoritative_answer), word(1), word(asked ? 1 : 0), word(0),
             word(0), query.substr(NS_HFIXEDSZ, end - NS_HFIXEDSZ), asked ? record : "");
}

DnsResponder::DnsResponder(const Endpoint& endpoint, IpAddress answer)
    : socket_(net::open_socket(endpoint.address, SOCK_DGRAM)), answer_(std::move(answer)) {
  net::SocketAddress address(endpoint);
  if (!socket_ || bind(socket_.get(), address.data(), address.size) != 0)
    throw_file_error("answer DNS on", endpoint.text());
  const int room = 4 << 20;  // A query that is dropped would count against the CA.
  setsockopt(socket_.get(), SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
  thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
}

void DnsResponder::serve(const std::stop_token& stop) const {
  std::array<char, NS_PACKETSZ> query{};
  while (!stop.stop_requested()) {
    net::SocketAddress peer;
    const ssize_t size =
        recvfrom(socket_.get(), query.data(), query.size(), 0, peer.data(), &peer.size);
    if (size < 0) {
      pollfd waited{socket_.get(), POLLIN, 0};
      poll(&waited, 1, 50);
    } else if (const Bytes answer =
                   answer_query({query.data(), static_cast<size_t>(size)}, answer_);
               !answer.empty()) {
      sendto(socket_.get(), answer.data(), answer.size(), 0, peer.data(), peer.size);
    }
  }
}

}  // namespace cairn::cli
