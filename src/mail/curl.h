#pragma once

#include "base/handle.h"
#include "mail/libcurl.h"
#include "mail/mail.h"

// For the source files that call libcurl. No other header includes this one.
namespace cairn::mail {

// A handle that is set up for a mail server: its URL, TLS, the login and a time limit.
class Curl {
 public:
  // An error's message starts with "cannot " and the `action`.
  Curl(const Settings& settings, std::string action);

  void set(CURLoption option, auto value) { check(curl_easy_setopt(handle_.get(), option, value)); }
  CURLcode perform() { return curl_easy_perform(handle_.get()); }
  // Throws std::runtime_error for a failure.
  void check(CURLcode code) const;

 private:
  std::string action_;
  Handle<CURL, curl_easy_cleanup> handle_;
};

}  // namespace cairn::mail
