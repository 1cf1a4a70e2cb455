// Builds Json values from the events of Boost.JSON's parser. Boost's own value type would hide a
// repeated member name.
#include <algorithm>
#include <boost/json/basic_parser_impl.hpp>

#include "base/error.h"
#include "base/json.h"

namespace cairn {
namespace {

using Code = boost::system::error_code;
using Part = boost::json::string_view;

class Builder {
 public:
  static constexpr size_t max_object_size = -1;
  static constexpr size_t max_array_size = -1;
  static constexpr size_t max_key_size = -1;
  static constexpr size_t max_string_size = -1;

  explicit Builder(std::string_view what) : what_(what) {}
  Json take() { return std::move(values_.back()); }

  static bool on_document_begin(Code&) { return true; }
  static bool on_document_end(Code&) { return true; }
  static bool on_array_begin(Code&) { return true; }
  static bool on_object_begin(Code&) { return true; }
  static bool on_comment_part(Part, Code&) { return true; }
  static bool on_comment(Part, Code&) { return true; }

  bool on_key_part(Part part, size_t, Code&) { return gather(part); }
  bool on_string_part(Part part, size_t, Code&) { return gather(part); }
  bool on_number_part(Part part, Code&) { return gather(part); }
  bool on_string(Part part, size_t, Code&) { return push(finish(part)); }
  bool on_int64(int64_t value, Part, Code&) { return push(value); }
  bool on_uint64(uint64_t, Part part, Code&) { return push(Json::real(finish(part))); }
  bool on_double(double, Part part, Code&) { return push(Json::real(finish(part))); }
  bool on_bool(bool value, Code&) { return push(value); }
  bool on_null(Code&) { return push(Json()); }

  bool on_key(Part part, size_t, Code&) {
    names_.push_back(finish(part));
    return true;
  }

  bool on_array_end(size_t count, Code&) {
    const auto first = values_.end() - static_cast<ptrdiff_t>(count);
    Json::Array items(std::make_move_iterator(first), std::make_move_iterator(values_.end()));
    values_.erase(first, values_.end());
    return push(std::move(items));
  }

  bool on_object_end(size_t count, Code&) {
    std::vector<std::string_view> sorted(names_.end() - static_cast<ptrdiff_t>(count),
                                         names_.end());
    std::ranges::sort(sorted);
    if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
      throw InputError(cat(what_, " has the member ", quote(*twice), " twice"));
    }
    Json::Object members(count);
    for (size_t i = count; i-- > 0; names_.pop_back(), values_.pop_back()) {
      members[i] = {std::move(names_.back()), std::move(values_.back())};
    }
    return push(std::move(members));
  }

 private:
  bool gather(Part part) {
    pending_.append(part.data(), part.size());
    return true;
  }

  std::string finish(Part part) {
    gather(part);
    return std::move(pending_);
  }

  bool push(Json value) {
    pending_.clear();
    values_.push_back(std::move(value));
    return true;
  }

  std::string_view what_;
  std::string pending_;
  Strings names_;
  Json::Array values_;
};

}  // namespace

Json Json::parse(std::string_view text, std::string_view what) {
  if (text.empty()) throw InputError(cat(what, " is empty, and must be JSON"));
  boost::json::parse_options options;
  options.max_depth = max_depth;
  boost::json::basic_parser<Builder> parser(options, what);
  Code code;
  const size_t used = parser.write_some(false, text.data(), text.size(), code);
  if (code == boost::json::error::too_deep) {
    throw InputError(cat(what, " is nested past the limit of ", max_depth, " levels"));
  }
  if (code || used != text.size()) {
    throw InputError(
        cat(what, " is not JSON: ", code ? code.message() : "extra data", " at byte ", used));
  }
  return parser.handler().take();
}

}  // namespace cairn
