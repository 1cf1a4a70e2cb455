#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace cairn {

// Binary data is held in strings, under these names.
using Bytes = std::string;
using ByteView = std::string_view;
using Strings = std::vector<std::string>;

namespace detail {
inline void append(std::string& out, std::string_view part) { out += part; }
inline void append(std::string& out, char part) { out += part; }
void append(std::string& out, std::integral auto part) { out += std::to_string(part); }
}  // namespace detail

// Joins strings, characters and integers.
template <class... Parts>
std::string cat(const Parts&... parts) {
  std::string out;
  (detail::append(out, parts), ...);
  return out;
}

// Outside text for a message: in quotes, cut to `limit` bytes, and printable ASCII throughout.
std::string quote(std::string_view text, size_t limit = 260);
// The same escapes without the quotes, for text that is a message already.
std::string printable(std::string_view text);
// One word for a POSIX shell.
std::string shell_word(std::string_view text);

std::string lower(std::string_view text);
bool equal_ignoring_case(std::string_view a, std::string_view b);
std::string_view trim(std::string_view text);
Strings split(std::string_view text, char separator);
std::string join(const Strings& parts, std::string_view separator = ", ");
bool contains(const Strings& list, std::string_view item);
// Decimal digits and nothing else.
std::optional<int64_t> parse_number(std::string_view text);
// The candidate with the fewest edits from `word`.
std::string nearest(std::string_view word, const Strings& candidates);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_visible(char c) { return c > ' ' && c < '\x7f'; }

inline const unsigned char* as_octets(ByteView bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}
inline unsigned char* writable_octets(Bytes& bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}
inline ByteView view_of(const void* data, size_t size) {
  return {static_cast<const char*>(data), size};
}

}  // namespace cairn
