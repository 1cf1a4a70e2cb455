#include "base/json.h"

#include <algorithm>
#include <array>

#include "base/encoding.h"
#include "base/error.h"

namespace cairn {
namespace {

void write_string(std::string& out, std::string_view text) {
  const auto special = [](char c) {
    return c == '"' || c == '\\' || static_cast<uint8_t>(c) < ' ';
  };
  out += '"';
  for (;;) {
    const auto* stop = std::ranges::find_if(text, special);
    out.append(text.begin(), stop);
    if (stop == text.end()) break;
    out += *stop < ' ' ? cat("\\u00", to_hex({stop, 1})) : cat('\\', *stop);
    text = {stop + 1, text.end()};
  }
  out += '"';
}

// A negative depth means the compact form.
void new_line(std::string& out, int depth) {
  if (depth >= 0) out.append(1, '\n').append(static_cast<size_t>(depth) * 2, ' ');
}

}  // namespace

Json::Json() = default;
Json::Json(Kind kind, int64_t number) : kind_(kind), number_(number) {}
Json::Json(std::string value) : kind_(Kind::string), text_(std::move(value)) {}
Json::Json(std::string_view value) : Json(std::string(value)) {}
Json::Json(const char* value) : Json(std::string(value)) {}
Json::Json(Array items) : kind_(Kind::array), items_(std::move(items)) {}
Json::Json(Object members) : kind_(Kind::object), members_(std::move(members)) {}
Json::Json(const Strings& items) : kind_(Kind::array), items_(items.begin(), items.end()) {}
Json::Json(const Json& other) = default;
Json::Json(Json&& other) noexcept = default;
Json& Json::operator=(const Json& other) = default;
Json& Json::operator=(Json&& other) noexcept = default;
Json::~Json() = default;

Json Json::real(std::string text) {
  Json number(std::move(text));
  number.kind_ = Kind::real;
  return number;
}

Json Json::parse_object(std::string_view text, std::string_view what) {
  Json value = parse(text, what);
  if (value.kind_ != Kind::object) throw InputError(cat(what, " must be a JSON object"));
  return value;
}

std::string Json::compact() const {
  std::string out;
  write(out, -1);
  return out;
}

std::string Json::pretty() const {
  std::string out;
  write(out, 0);
  return out;
}

void Json::write(std::string& out, int depth) const {
  const int inner = depth < 0 ? depth : depth + 1;
  const auto write_all = [&](std::string_view brackets, const auto& list, const auto& write_one) {
    out += brackets[0];
    for (const auto& each : list) {
      if (&each != list.data()) out += ',';
      new_line(out, inner);
      write_one(each);
    }
    if (!list.empty()) new_line(out, depth);
    out += brackets[1];
  };
  switch (kind_) {
    case Kind::null: out += "null"; break;
    case Kind::boolean: out += number_ != 0 ? "true" : "false"; break;
    case Kind::integer: out += std::to_string(number_); break;
    case Kind::real: out += text_; break;
    case Kind::string: write_string(out, text_); break;
    case Kind::array:
      write_all("[]", items_, [&](const Json& item) { item.write(out, inner); });
      break;
    case Kind::object:
      write_all("{}", members_, [&](const Member& member) {
        write_string(out, member.name);
        out += depth < 0 ? ":" : ": ";
        member.value.write(out, inner);
      });
      break;
  }
}

void Json::expect(Kind kind, std::string_view what) const {
  constexpr std::array names{"null",     "true or false", "a whole number", "a number",
                             "a string", "an array",      "an object"};
  if (kind_ != kind) {
    throw InputError(cat(quote(what), " must be ", names.at(static_cast<size_t>(kind))));
  }
}

const std::string& Json::as_string(std::string_view what) const {
  expect(Kind::string, what);
  return text_;
}

const Json::Array& Json::as_array(std::string_view what) const {
  expect(Kind::array, what);
  return items_;
}

const Json::Object& Json::as_object(std::string_view what) const {
  expect(Kind::object, what);
  return members_;
}

int64_t Json::as_integer(std::string_view what) const {
  expect(Kind::integer, what);
  return number_;
}

bool Json::as_boolean(std::string_view what) const {
  expect(Kind::boolean, what);
  return number_ != 0;
}

bool Json::has(std::string_view name) const {
  return std::ranges::find(members_, name, &Member::name) != members_.end();
}

const Json* Json::find(std::string_view name) const {
  const auto member = std::ranges::find(members_, name, &Member::name);
  return member == members_.end() || member->value.is_null() ? nullptr : &member->value;
}

const Json& Json::at(std::string_view name) const {
  const Json* value = find(name);
  if (value == nullptr) throw InputError(cat(quote(name), " is missing"));
  return *value;
}

const std::string& Json::string(std::string_view name) const { return at(name).as_string(name); }
const Json::Array& Json::array(std::string_view name) const { return at(name).as_array(name); }

const Json& Json::object(std::string_view name) const {
  const Json& value = at(name);
  value.expect(Kind::object, name);
  return value;
}

std::optional<std::string> Json::optional_string(std::string_view name) const {
  if (const Json* value = find(name)) return value->as_string(name);
  return std::nullopt;
}

std::optional<int64_t> Json::optional_integer(std::string_view name) const {
  if (const Json* value = find(name)) return value->as_integer(name);
  return std::nullopt;
}

std::string Json::text(std::string_view name) const { return optional_string(name).value_or(""); }

Strings Json::strings(std::string_view name) const {
  Strings result;
  if (const Json* value = find(name)) {
    for (const Json& item : value->as_array(name)) {
      if (item.kind_ != Kind::string) throw InputError(cat(quote(name), " must hold only strings"));
      result.push_back(item.text_);
    }
  }
  return result;
}

bool Json::flag(std::string_view name) const {
  const Json* value = find(name);
  return value != nullptr && value->as_boolean(name);
}

Json& Json::set(std::string_view name, Json value) {
  if (is_null()) kind_ = Kind::object;
  expect(Kind::object, "the value");
  const auto member = std::ranges::find(members_, name, &Member::name);
  if (member == members_.end()) {
    members_.push_back({std::string(name), std::move(value)});
  } else {
    member->value = std::move(value);
  }
  return *this;
}

}  // namespace cairn
