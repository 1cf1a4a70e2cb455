#include "crypto/der.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"

namespace cairn::der {
namespace {

[[noreturn]] void refuse(std::string_view why) { throw InputError(cat("not DER: ", why)); }

bool high_bit(char octet) { return (static_cast<uint8_t>(octet) & 0x80) != 0; }

void append_base128(Bytes& out, __uint128_t value, uint8_t more = 0) {
  if (value >= 128) append_base128(out, value >> 7, 0x80);
  out += static_cast<char>((value & 0x7f) | more);
}

}  // namespace

Element Reader::any() {
  if (rest_.size() < 2) refuse("it ends early");
  const auto tag = static_cast<uint8_t>(rest_[0]);
  if ((tag & 0x1f) == 0x1f) refuse("a tag is out of range");
  size_t length = static_cast<uint8_t>(rest_[1]);
  size_t header = 2;
  if (length == 0x80) refuse("a length is indefinite");
  if (length > 0x80) {
    const size_t count = length - 0x80;
    header += count;
    if (count > 4 || rest_.size() < header) refuse("it ends early");
    length = from_big_endian(rest_.substr(2, count));
    if (length < 0x80 || rest_[2] == 0) refuse("a length is not in its shortest form");
  }
  if (length > rest_.size() - header) refuse("it ends early");
  const Element found{tag, rest_.substr(header, length), rest_.substr(0, header + length)};
  rest_.remove_prefix(header + length);
  return found;
}

Element Reader::take(uint8_t tag) {
  if (!done() && !next_is(tag)) {
    refuse(cat("expected tag 0x", to_hex(big_endian(tag, 1)), ", found 0x",
               to_hex(rest_.substr(0, 1))));
  }
  return any();
}

ByteView Reader::unsigned_integer() {
  const ByteView content = take(tag::integer).content;
  if (content.empty() || high_bit(content[0])) refuse("an integer is empty or negative");
  if (content.size() > 1 && content[0] == 0 && !high_bit(content[1])) {
    refuse("an integer is not in its shortest form");
  }
  return without_leading_zeros(content);
}

ByteView Reader::bit_string() {
  const ByteView content = take(tag::bit_string).content;
  if (content.empty() || content[0] != 0) refuse("a bit string is not of whole bytes");
  return content.substr(1);
}

std::string Reader::oid() {
  const ByteView content = take(tag::oid).content;
  if (content.empty() || content.size() > 128 || high_bit(content.back()))
    refuse("an OID is broken");
  std::string dotted;
  __uint128_t arc = 0;  // Arcs under 2.25 are UUIDs.
  for (const char octet : content) {
    if ((arc == 0 && octet == '\x80') || arc >> 121 != 0) refuse("an OID is broken");
    arc = (arc << 7) | (static_cast<uint8_t>(octet) & 0x7fU);
    if (high_bit(octet)) continue;
    if (dotted.empty()) {
      const auto first = std::min<__uint128_t>(arc / 40, 2);
      dotted += static_cast<char>('0' + first);
      arc -= first * 40;
    }
    dotted += '.';
    const size_t start = dotted.size();
    for (; arc != 0 || dotted.size() == start; arc /= 10) {
      dotted.insert(start, 1, static_cast<char>('0' + (arc % 10)));
    }
  }
  return dotted;
}

void Reader::finish() const {
  if (!done()) refuse("there are trailing bytes");
}

Reader open(ByteView input, uint8_t tag) {
  Reader outer(input);
  const Reader inner = outer.enter(tag);
  outer.finish();
  return inner;
}

Bytes element(uint8_t tag, ByteView content) {
  Bytes out;
  out.reserve(content.size() + 6);
  out += static_cast<char>(tag);
  if (content.size() < 0x80) {
    out += static_cast<char>(content.size());
  } else {
    const Bytes padded = big_endian(content.size(), 8);
    const ByteView length = without_leading_zeros(padded);
    out.append(1, static_cast<char>(0x80 | length.size())).append(length);
  }
  out += content;
  return out;
}

Bytes unsigned_integer(ByteView big_endian) {
  const ByteView magnitude = without_leading_zeros(big_endian);
  if (magnitude.empty() || high_bit(magnitude[0]))
    return element(tag::integer, cat('\0', magnitude));
  return element(tag::integer, magnitude);
}

Bytes integer(uint64_t value) { return unsigned_integer(big_endian(value, 8)); }
uint64_t from_big_endian(ByteView number) {
  uint64_t value = 0;
  for (const char octet : number) value = (value << 8) | static_cast<uint8_t>(octet);
  return value;
}

Bytes bit_string(ByteView bytes) { return element(tag::bit_string, cat('\0', bytes)); }

Bytes oid(std::string_view dotted) {
  const auto next_arc = [&] {
    const size_t size = std::min(dotted.find('.'), dotted.size());
    __uint128_t arc = 0;
    for (const char digit : dotted.substr(0, size))
      arc = (arc * 10) + static_cast<uint8_t>(digit - '0');
    dotted.remove_prefix(std::min(size + 1, dotted.size()));
    return arc;
  };
  Bytes content;
  const __uint128_t first = next_arc();
  append_base128(content, (first * 40) + next_arc());
  while (!dotted.empty()) append_base128(content, next_arc());
  return element(tag::oid, content);
}

bool is_oid(std::string_view dotted) try {
  return Reader(oid(dotted)).oid() == dotted;
} catch (const InputError&) {
  return false;
}

Bytes big_endian(uint64_t value, size_t size) {
  Bytes out(size, '\0');
  for (; size > 0; value >>= 8) out[--size] = static_cast<char>(value);
  return out;
}

ByteView without_leading_zeros(ByteView number) {
  return number.substr(std::min(number.size(), number.find_first_not_of('\0')));
}

}  // namespace cairn::der
