#include "crypto/pkcs11_uri.h"

#include <algorithm>
#include <cstring>

#include "crypto/pkcs11.h"

namespace cairn::crypto {

namespace {

constexpr size_t max_uri_size = 8192;

// RFC 7512, section 2.3.
bool is_path_attribute(std::string_view name) {
  return contains({"token", "manufacturer", "serial", "model", "library-manufacturer",
                   "library-description", "library-version", "object", "type", "id",
                   "slot-description", "slot-manufacturer", "slot-id"},
                  name);
}

bool is_query_attribute(std::string_view name) {
  return contains({"pin-source", "pin-value", "module-name", "module-path"}, name);
}

// p11-kit also takes the names that drafts of the RFC had.
std::string standard_name(const std::string& name) {
  if (name == "objecttype" || name == "object-type") return "type";
  return name == "pinfile" ? "pin-source" : name;
}

[[noreturn]] void refuse_uri(std::string_view why) {
  throw InputError(cat("the PKCS#11 URI is invalid: ", why));
}

}  // namespace

TokenUri::TokenUri(std::string text) : text_(std::move(text)) {
  constexpr std::string_view scheme = "pkcs11:";
  if (text_.size() > max_uri_size) refuse_uri("it is longer than 8 KiB");
  if (text_.find('\0') != std::string::npos) refuse_uri("it has a zero byte");
  if (is_pkcs11_uri(text_)) text_.replace(0, scheme.size(), scheme);
  std::string packed = text_;
  // As p11-kit does, so that a long URI can be wrapped.
  std::erase_if(packed, [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\v'; });
  if (!packed.starts_with(scheme)) refuse_uri("it must start with pkcs11:");
  const std::string_view rest = std::string_view(packed).substr(scheme.size());
  const size_t mark = rest.find('?');
  read_part(rest.substr(0, mark), false);
  if (mark != std::string_view::npos) read_part(rest.substr(mark + 1), true);

  if (const CK_OBJECT_CLASS kind = object_class(); kind == CKO_SECRET_KEY || kind == CKO_DATA)
    refuse_uri("type must be private, public or cert, since the key must sign");
  if (pin_value() != nullptr && pin_source() != nullptr)
    warnings_.emplace_back("the PKCS#11 URI's pin-source has no effect beside its pin-value");
  if (module_path() != nullptr && module_name() != nullptr)
    warnings_.emplace_back("the PKCS#11 URI's module-name has no effect beside its module-path");
}

void TokenUri::read_part(std::string_view part, bool in_query) {
  bool after_pin = false;
  for (const std::string& piece : cairn::split(part, in_query ? '&' : ';')) {
    if (piece.empty()) continue;
    const size_t equals = piece.find('=');
    if (equals == std::string::npos || equals == 0)
      refuse_uri("each attribute must be NAME=VALUE, with any ; ? & or % in it percent-encoded");
    const std::string name = standard_name(piece.substr(0, equals));
    if (!in_query && name.starts_with("module-") && is_query_attribute(name))
      refuse_uri(cat(name, " belongs after the question mark"));
    if (is_path_attribute(name) || is_query_attribute(name)) {
      add(name, piece.substr(equals + 1));
      after_pin = name == "pin-value";
      continue;
    }
    // What follows a PIN may be the rest of that PIN.
    const std::string unknown = cat("the PKCS#11 URI has an unknown attribute",
                                    after_pin ? " after pin-value" : ", " + quote(name, 40));
    // Section 2.5: an unknown attribute matches nothing in the path, and is ignored in the query.
    if (!in_query) throw InputError(unknown);
    warnings_.push_back(unknown + ", which has no effect");
  }
}

void TokenUri::add(const std::string& name, const std::string& value) {
  if (const auto earlier = std::ranges::find(attributes_, name, &Attribute::name);
      earlier != attributes_.end()) {
    if (earlier->value != value) refuse_uri(cat("it gives ", name, " twice"));
    return;
  }
  // p11-kit would read an empty number as 0, and let a long one overflow.
  if (name == "slot-id" && !parse_number(value)) refuse_uri("slot-id must be a decimal number");
  if (name == "library-version" && value.size() > 16) refuse_uri("library-version is too long");
  const bool in_query = is_query_attribute(name);
  // Later errors name the module, and must not show the PIN with it.
  if (name != "pin-value" && value.find("pin-value=") != std::string::npos)
    refuse_uri(
        cat(name, " runs into pin-value; after the question mark, put & between attributes"));
  if (!in_query && value.find_first_of(";?") != std::string::npos)
    refuse_uri(cat(name, " belongs before the question mark"));
  Handle<P11KitUri, p11_kit_uri_free> parsed(p11_kit_uri_new());
  // A PIN that stands in the path may have an ampersand, which would end it in the query.
  const bool as_query = in_query && value.find('&') == std::string::npos;
  const std::string alone = cat(as_query ? "pkcs11:?" : "pkcs11:", name, '=', value);
  if (const int code = p11_kit_uri_parse(alone.c_str(), P11_KIT_URI_FOR_ANY, parsed.get());
      code != P11_KIT_URI_OK) {
    refuse_uri(cat(name, ": ", p11_kit_uri_message(code)));
  }
  if (p11_kit_uri_any_unrecognized(parsed.get()) != 0) {
    refuse_uri(name == "type" ? "type must be private, public or cert"
                              : cat(name, " is longer than PKCS#11 allows"));
  }
  attributes_.push_back({name, value, std::move(parsed)});
}

P11KitUri* TokenUri::find(std::string_view name) const {
  for (const Attribute& each : attributes_) {
    if (each.name == name) return each.parsed.get();
  }
  return nullptr;
}

const char* TokenUri::query(std::string_view name, const char* (*get)(const P11KitUri*)) const {
  const P11KitUri* parsed = find(name);
  return parsed == nullptr ? nullptr : get(parsed);
}

Strings TokenUri::mismatches(const CK_INFO& library, CK_SLOT_ID slot_id, const CK_SLOT_INFO& slot,
                             const CK_TOKEN_INFO& token) const {
  Strings names;
  for (const Attribute& each : attributes_) {
    P11KitUri* parsed = each.parsed.get();
    if (p11_kit_uri_match_module_info(parsed, &library) == 0 ||
        p11_kit_uri_match_slot_info(parsed, &slot) == 0 ||
        p11_kit_uri_match_token_info(parsed, &token) == 0 ||
        (each.name == "slot-id" && p11_kit_uri_get_slot_id(parsed) != slot_id)) {
      names.push_back(each.name);
    }
  }
  return names;
}

std::vector<CK_ATTRIBUTE> TokenUri::object_attributes() const {
  std::vector<CK_ATTRIBUTE> wanted;
  if (P11KitUri* parsed = find("object"))
    wanted.push_back(*p11_kit_uri_get_attribute(parsed, CKA_LABEL));
  if (P11KitUri* parsed = find("id")) wanted.push_back(*p11_kit_uri_get_attribute(parsed, CKA_ID));
  return wanted;
}

CK_OBJECT_CLASS TokenUri::object_class() const {
  CK_OBJECT_CLASS kind = CKO_PRIVATE_KEY;
  if (P11KitUri* parsed = find("type"))
    std::memcpy(&kind, p11_kit_uri_get_attribute(parsed, CKA_CLASS)->pValue, sizeof kind);
  return kind;
}

Strings check_pkcs11_uri(const std::string& uri) { return TokenUri(uri).warnings(); }

}  // namespace cairn::crypto
