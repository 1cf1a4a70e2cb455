#include "mail/dkim.h"

#include <algorithm>
#include <map>
#include <span>
#include <stdexcept>

#include "base/encoding.h"
#include "base/handle.h"
#include "crypto/digest.h"
#include "mail/libopendkim.h"

namespace cairn::mail {
namespace {

constexpr size_t most_dkim_keys = 4;

using DkimLibrary = Handle<DKIM_LIB, dkim_close>;
using DkimHandle = Handle<DKIM, dkim_free>;

std::string from_octets(const unsigned char* text) {
  return text == nullptr ? "" : reinterpret_cast<const char*>(text);
}

DKIM_STAT feed(DKIM* handle, Bytes text) {
  DKIM_STAT status = dkim_chunk(handle, writable_octets(text), text.size());
  if (status == DKIM_STAT_OK) status = dkim_chunk(handle, nullptr, 0);
  return status == DKIM_STAT_OK ? dkim_eom(handle, nullptr) : status;
}

// The keys of one mail. The library asks no resolver itself, so that Cairn's settings hold.
struct KeyRing {
  const std::string& domain;
  const TextLookup& look_up;
  std::map<std::string, std::string> records;  // By selector. One that was not found is empty.
  std::string failure;

  bool is_own(DKIM_SIGINFO* signature) const {
    return lower(from_octets(dkim_sig_getdomain(signature))) == domain;
  }

  std::string record_for(DKIM_SIGINFO* signature) try {
    const std::string selector = lower(from_octets(dkim_sig_getselector(signature)));
    const auto is_plain = [](char c) {
      return is_letter(c) || is_digit(c) || c == '-' || c == '.' || c == '_';
    };
    if (records.contains(selector)) return records.at(selector);
    if (!std::ranges::all_of(selector, is_plain) || records.size() == most_dkim_keys) return "";
    std::string& record = records[selector];
    Strings found = look_up(cat(selector, "._domainkey.", domain));
    std::erase_if(found, [](const auto& each) { return each.find("p=") == std::string::npos; });
    if (found.size() == 1) record = found.front();
    return record;
  } catch (const std::exception& error) {
    failure = error.what();
    return "";
  }
};

DKIM_CBSTAT find_dkim_key(DKIM* handle, DKIM_SIGINFO* signature, u_char* buffer, size_t size) {
  KeyRing& ring = *static_cast<KeyRing*>(dkim_get_user_context(handle));
  const std::string record = ring.is_own(signature) ? ring.record_for(signature) : "";
  if (record.empty() || record.size() >= size) return DKIM_CBSTAT_NOTFOUND;
  std::copy_n(record.c_str(), record.size() + 1, buffer);
  return DKIM_CBSTAT_CONTINUE;
}

std::string weakness_of(DKIM* handle, DKIM_SIGINFO* signature) {
  dkim_alg_t algorithm = DKIM_SIGN_UNKNOWN;
  dkim_sig_getsignalg(signature, &algorithm);
  if (algorithm != DKIM_SIGN_RSASHA256 && algorithm != DKIM_SIGN_ED25519SHA256)
    return "it uses SHA-1, which RFC 8301 forbids";
  // RFC 6376 3.6.1 gives such a signature no more weight than none.
  if ((dkim_sig_getflags(signature) & DKIM_SIGFLAG_TESTKEY) != 0)
    return "its key's record has t=y, which says that the domain only tests DKIM";
  ssize_t body = 0;
  ssize_t canonical = 0;
  ssize_t covered = 0;
  if (dkim_sig_getcanonlen(handle, signature, &body, &canonical, &covered) != DKIM_STAT_OK ||
      (covered != -1 && covered < body))
    return "its tag l= leaves a part of the body unsigned";
  return "";
}

Strings fields_of(DKIM_SIGINFO* signature) {
  std::string tag = "h";
  Strings fields;
  for (const std::string& each :
       split(from_octets(dkim_sig_gettagvalue(signature, false, writable_octets(tag))), ':'))
    fields.push_back(lower(trim(each)));
  return fields;
}

std::string fault_of(DKIM_SIGINFO* signature) {
  if (dkim_sig_getbh(signature) == DKIM_SIGBH_MISMATCH) return "the body was changed";
  const int error = dkim_sig_geterror(signature);
  const char* text = dkim_sig_geterrorstr(error);
  return error != DKIM_SIGERROR_OK && text != nullptr ? text : "it was not verified";
}

}  // namespace

const Strings& reply_fields() {
  static const Strings fields{"From",       "Sender",       "Reply-To",
                              "To",         "CC",           "Subject",
                              "Date",       "In-Reply-To",  "References",
                              "Message-ID", "Content-Type", "Content-Transfer-Encoding"};
  return fields;
}

const Strings& challenge_fields() {
  static const Strings fields = [] {
    Strings all = reply_fields();
    all.emplace_back("Auto-Submitted");
    return all;
  }();
  return fields;
}

const Strings& essential_fields() {
  static const Strings fields{"From", "To", "Subject"};
  return fields;
}

std::string dkim_signed(const std::string& text, const std::string& domain, const DkimKey& key) {
  std::vector<const char*> sealed{"Resent-Date",      "Resent-From",    "Resent-To",
                                  "Resent-Cc",        "List-Id",        "List-Help",
                                  "List-Unsubscribe", "List-Subscribe", "List-Post",
                                  "List-Owner",       "List-Archive",   "List-Unsubscribe-Post"};
  for (const std::string& each : challenge_fields()) sealed.push_back(each.c_str());
  sealed.push_back(nullptr);
  const DkimLibrary library(dkim_init(nullptr, nullptr));
  if (!library) throw std::bad_alloc();
  DKIM_STAT status = dkim_options(library.get(), DKIM_OP_SETOPT, DKIM_OPTS_OVERSIGNHDRS,
                                  static_cast<void*>(sealed.data()), sizeof(char**));
  const auto check = [&] {
    if (status != DKIM_STAT_OK)
      throw std::runtime_error(cat("cannot sign the mail with DKIM: ", dkim_getresultstr(status)));
  };
  check();
  crypto::Secret pem(key.pem);
  const DkimHandle handle(dkim_sign(library.get(), as_octets("cairn"), nullptr, pem.data(),
                                    as_octets(key.selector), as_octets(domain), DKIM_CANON_RELAXED,
                                    DKIM_CANON_RELAXED, DKIM_SIGN_RSASHA256, -1, &status));
  check();
  status = feed(handle.get(), text);
  check();
  constexpr std::string_view name = "DKIM-Signature: ";
  unsigned char* value = nullptr;
  size_t size = 0;
  status = dkim_getsighdr_d(handle.get(), name.size(), &value, &size);
  check();
  return cat(name, view_of(value, size), "\r\n", text);
}

Strings unsigned_fields(const Strings& covered, const Strings& required) {
  Strings missing = required;
  std::erase_if(missing, [&](const std::string& each) { return contains(covered, lower(each)); });
  return missing;
}

std::string DkimSignature::shortfall(const Strings& required) const {
  const Strings missing = unsigned_fields(fields, required);
  return weakness.empty() && !missing.empty() ? "it does not cover " + join(missing) : weakness;
}

DkimVerdict verify_dkim(ByteView text, const std::string& domain, const TextLookup& look_up) {
  const DkimLibrary library(dkim_init(nullptr, nullptr));
  if (!library) throw std::bad_alloc();
  // A signature of another domain that cannot be read must not spoil the rest.
  unsigned flags = DKIM_LIBFLAGS_BADSIGHANDLES;
  dkim_options(library.get(), DKIM_OP_SETOPT, DKIM_OPTS_FLAGS, &flags, sizeof flags);
  dkim_set_key_lookup(library.get(), find_dkim_key);
  DKIM_STAT status = DKIM_STAT_OK;
  const DkimHandle handle(dkim_verify(library.get(), as_octets("cairn"), nullptr, &status));
  if (!handle) throw std::bad_alloc();
  KeyRing ring{domain, look_up};
  dkim_set_user_context(handle.get(), &ring);
  feed(handle.get(), Bytes(text));  // Its result is about one signature of the library's choice.

  DkimVerdict verdict{.fault = cat("it has no DKIM signature of ", domain)};
  DKIM_SIGINFO** list = nullptr;
  int count = 0;
  if (dkim_getsiglist(handle.get(), &list, &count) != DKIM_STAT_OK) return verdict;
  for (DKIM_SIGINFO* each : std::span(list, static_cast<size_t>(count))) {
    if (!ring.is_own(each)) continue;
    const auto record = ring.records.find(lower(from_octets(dkim_sig_getselector(each))));
    if (DKIM_SIG_CHECK(each) && dkim_sig_geterror(each) == DKIM_SIGERROR_OK &&
        record != ring.records.end()) {
      verdict.valid.push_back({record->first, to_hex(crypto::sha256(record->second)),
                               fields_of(each), weakness_of(handle.get(), each)});
    } else {
      verdict.fault = cat("its DKIM signature is not valid: ", fault_of(each));
    }
  }
  verdict.passing = !ring.failure.empty();
  if (verdict.passing) verdict.fault = cat("its DKIM key cannot be looked up: ", ring.failure);
  return verdict;
}

}  // namespace cairn::mail
