#pragma once

// DER, strictly. OpenSSL's parser also takes BER and trailing bytes, and re-encodes what it read,
// so it can neither judge a popKey nor copy one byte for byte.
#include "base/text.h"

namespace cairn::der {

namespace tag {
constexpr uint8_t boolean = 0x01;
constexpr uint8_t integer = 0x02;
constexpr uint8_t bit_string = 0x03;
constexpr uint8_t octet_string = 0x04;
constexpr uint8_t null = 0x05;
constexpr uint8_t oid = 0x06;
constexpr uint8_t utf8_string = 0x0c;
constexpr uint8_t printable_string = 0x13;
constexpr uint8_t utc_time = 0x17;
constexpr uint8_t generalized_time = 0x18;
constexpr uint8_t bmp_string = 0x1e;
constexpr uint8_t sequence = 0x30;
constexpr uint8_t set = 0x31;
constexpr uint8_t context(uint8_t number) { return 0x80 | number; }
constexpr uint8_t constructed(uint8_t number) { return 0xa0 | number; }
}  // namespace tag

struct Element {
  uint8_t tag;
  ByteView content;
  ByteView whole;
};

// Walks over elements that lie side by side, without looking inside them. It keeps a view of its
// input, and throws InputError.
class Reader {
 public:
  explicit Reader(ByteView input) : rest_(input) {}

  bool done() const { return rest_.empty(); }
  bool next_is(uint8_t tag) const { return !done() && static_cast<uint8_t>(rest_[0]) == tag; }
  Element any();
  Element take(uint8_t tag);
  Reader enter(uint8_t tag = tag::sequence) { return Reader(take(tag).content); }
  // The magnitude of an INTEGER that is not negative, without leading zeros.
  ByteView unsigned_integer();
  // A BIT STRING of whole bytes.
  ByteView bit_string();
  // In dotted form.
  std::string oid();
  void finish() const;

 private:
  ByteView rest_;
};

// The inside of the one element that `input` consists of.
Reader open(ByteView input, uint8_t tag = tag::sequence);

Bytes element(uint8_t tag, ByteView content);
template <class... Parts>
Bytes sequence(const Parts&... parts) {
  return element(tag::sequence, cat(parts...));
}
Bytes unsigned_integer(ByteView big_endian);
Bytes integer(uint64_t value);
Bytes bit_string(ByteView bytes);
Bytes oid(std::string_view dotted);
// Whether it is an OID in its one dotted spelling, with arcs of up to 128 bits.
bool is_oid(std::string_view dotted);
inline Bytes octet_string(ByteView bytes) { return element(tag::octet_string, bytes); }
inline Bytes enumerated(int64_t small) { return element(0x0a, cat(static_cast<char>(small))); }
inline Bytes null() { return element(tag::null, ""); }
inline Bytes boolean_true() { return element(tag::boolean, "\xff"); }

Bytes big_endian(uint64_t value, size_t size);
// Of the last eight bytes.
uint64_t from_big_endian(ByteView number);
ByteView without_leading_zeros(ByteView number);

}  // namespace cairn::der
