#include "crypto/pkcs11_login.h"

#include <p11-kit/p11-kit.h>

#include <map>
#include <mutex>

#include "base/secret_file.h"
#include "crypto/pkcs11.h"

namespace cairn::crypto {

namespace {

struct PinHistory {
  std::mutex logging_in;  // Held for a whole login. It guards `refused` and `unattended`.
  std::map<Bytes, std::string> refused;  // The error for each attempt that failed.
  bool unattended = false;
  std::mutex reporting;  // It guards `first`, which can then be read while a token hangs.
  std::optional<std::string> first;
};

PinHistory& pin_history() {
  static PinHistory history;
  return history;
}

[[noreturn]] void refuse_pin(const std::string& message) {
  PinHistory& history = pin_history();
  const std::lock_guard lock(history.reporting);
  if (!history.first) history.first = message;
  throw PinRefused(message);
}

// Some modules have only a general error for a wrong PIN, and then the token's flags show that a
// try was counted.
bool counts_as_refusal(CK_RV result, const TokenSlot& slot, CK_FLAGS before) {
  switch (result) {
    case CKR_PIN_INCORRECT:
    case CKR_PIN_INVALID:
    case CKR_PIN_LEN_RANGE:
    case CKR_PIN_EXPIRED:
    case CKR_PIN_LOCKED:
    case CKR_USER_PIN_NOT_INITIALIZED:
    case CKR_ARGUMENTS_BAD: return true;
    default:
      // If the count was low already, nothing shows whether it fell further, so assume that it did.
      return ((slot.flags() | before) &
              (CKF_USER_PIN_COUNT_LOW | CKF_USER_PIN_FINAL_TRY | CKF_USER_PIN_LOCKED)) != 0;
  }
}

Secret read_pin_file(std::string_view source) {
  if (source.starts_with('|') || is_pkcs11_uri(source) || source.starts_with("https:") ||
      source.starts_with("http:")) {
    throw TokenError("the PKCS#11 URI's pin-source must be a file, not a command or a URL");
  }
  try {
    const Secret line(read_secret_line(source.substr(source.starts_with("file:") ? 5 : 0)));
    return Secret(Bytes(trim(line.view())));
  } catch (const std::system_error& error) {
    // The name is left out, since it may be a PIN that was meant for pin-value.
    throw TokenError(cat("cannot read the PKCS#11 PIN from pin-source: ", error.code().message()));
  }
}

}  // namespace

Secret TokenLogin::read_pin() {
  if (const char* given = uri_.pin_value()) return Secret(given);
  if (const char* source = uri_.pin_source()) return read_pin_file(source);
  if (!ask_) throw TokenError("the PKCS#11 token needs a PIN; add pin-source=FILE to the URI");
  if (!answer_) answer_.emplace(ask_());
  return Secret(Bytes(answer_->view()));
}

std::string TokenLogin::origin() const {
  if (uri_.pin_value() != nullptr) return "the PIN in pin-value";
  const char* source = uri_.pin_source();
  return source == nullptr ? "the PIN that was given" : cat("the PIN in ", quote(source));
}

void TokenLogin::forget_answer() {
  const std::lock_guard lock(pin_history().logging_in);
  answer_.reset();
}

void TokenLogin::log_in(const TokenSession& session, CK_USER_TYPE user) {
  PinHistory& history = pin_history();
  const std::lock_guard lock(history.logging_in);
  if (const auto first = first_pin_refusal(); first && history.unattended) throw PinRefused(*first);

  const TokenSlot& slot = session.slot();
  const std::string failure = cat("could not log in to the PKCS#11 token ", quote(slot.label()));
  // Nothing may come between the start of a signature and its login.
  const CK_FLAGS before = user == CKU_USER ? slot.flags() : 0;
  if ((before & CKF_USER_PIN_LOCKED) != 0)
    refuse_pin(cat(failure, ": its PIN is locked; unlock it with the token's own tools"));
  if ((before & CKF_USER_PIN_FINAL_TRY) != 0 && history.unattended) {
    refuse_pin(cat(failure,
                   ": one more wrong PIN would lock it, so none was tried; log in once "
                   "with the token's own tools"));
  }

  Secret pin = read_pin();
  if (pin.view().empty() && slot.info.ulMinPinLen > 0) {
    const std::string message = cat(failure, ": ", origin(), " is empty, so it was not tried");
    answer_.reset();
    throw TokenError(message);
  }
  const Bytes attempt =
      hmac(Digest::sha256, pin.view(),
           cat(view_of(slot.info.serialNumber, sizeof slot.info.serialNumber), slot.label()));
  if (!history.refused.contains(attempt)) {
    const CK_RV result = session.log_in(user, pin);
    if (result == CKR_OK || result == CKR_USER_ALREADY_LOGGED_IN) return;
    // This is how a token says that the key needs no login of its own after all.
    if (result == CKR_OPERATION_NOT_INITIALIZED && user == CKU_CONTEXT_SPECIFIC) return;
    if (!counts_as_refusal(result, slot, before))
      throw TokenError(cat(failure, ": ", p11_kit_strerror(result)));
    history.refused[attempt] =
        cat(failure, ": it refused ", origin(), " (", p11_kit_strerror(result), ')');
  }
  answer_.reset();
  refuse_pin(history.refused[attempt]);
}

void handle_pins_unattended() {
  const std::lock_guard lock(pin_history().logging_in);
  pin_history().unattended = true;
}

std::optional<std::string> first_pin_refusal() {
  const std::lock_guard lock(pin_history().reporting);
  return pin_history().first;
}

}  // namespace cairn::crypto
