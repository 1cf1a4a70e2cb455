#include "mail/mail.h"

#include <algorithm>
#include <stdexcept>

#include "base/encoding.h"
#include "base/handle.h"
#include "base/time.h"
#include "crypto/digest.h"
#include "mail/curl.h"
#include "mail/refusal.h"

namespace cairn::mail {
namespace {

std::string render(const Settings& settings, const Message& message) {
  std::string text =
      cat("Date: ", format_time(system_time(), "%a, %d %b %Y %H:%M:%S +0000"),
          "\r\nFrom: ", settings.from, "\r\nTo: ", join(message.to, ",\r\n "),
          "\r\nSubject: ", printable(message.subject), "\r\nMessage-ID: <",
          to_hex(crypto::random_bytes(16)), settings.from.substr(settings.from.find('@')),
          ">\r\nAuto-Submitted: auto-generated\r\nMIME-Version: 1.0\r\nContent-Type: text/plain; "
          "charset=us-ascii\r\n\r\n");
  for (const std::string& line : split(message.body, '\n')) text += printable(line) + "\r\n";
  return text;
}

size_t read_out(char* buffer, size_t size, size_t count, void* source) {
  auto& rest = *static_cast<std::string_view*>(source);
  const size_t copied = rest.copy(buffer, size * count);
  rest.remove_prefix(copied);
  return copied;
}

size_t hear_reply(char* line, size_t size, size_t count, void* refusal) {
  static_cast<LastRefusal*>(refusal)->hear({line, size * count});
  return size * count;
}

}  // namespace

bool is_plain_address(std::string_view address) {
  const size_t at = address.find('@');
  const auto plain = [](std::string_view part, std::string_view marks) {
    return !part.empty() && std::ranges::all_of(part, [&](char c) {
      return is_letter(c) || is_digit(c) || marks.find(c) != std::string_view::npos;
    });
  };
  return at != std::string_view::npos && plain(address.substr(0, at), "._-+='") &&
         plain(address.substr(at + 1), ".-");
}

void send(const Settings& settings, const Message& message) {
  if (!is_plain_address(settings.from) || !std::ranges::all_of(message.to, is_plain_address))
    throw std::logic_error("an address is not fit for a header");
  deliver(settings, message.to, render(settings, message), message.body);
}

void deliver(const Settings& settings, const Strings& to, std::string_view text,
             std::string_view secrets) {
  LastRefusal
      refusal;  // It outlives the handle, which still talks to the server when it is closed.
  Curl curl(settings, "send mail");
  Handle<curl_slist, curl_slist_free_all> recipients;
  for (const std::string& each : to)
    recipients.reset(curl_slist_append(recipients.release(), each.c_str()));

  std::string_view rest = text;

  curl.set(CURLOPT_MAIL_FROM, settings.from.c_str());
  curl.set(CURLOPT_MAIL_RCPT, recipients.get());
  curl.set(CURLOPT_MAIL_RCPT_ALLLOWFAILS, 1L);  // One dead address must not silence the rest.
  curl.set(CURLOPT_READFUNCTION, read_out);
  curl.set(CURLOPT_READDATA, &rest);
  curl.set(CURLOPT_UPLOAD, 1L);
  curl.set(CURLOPT_HEADERFUNCTION, hear_reply);
  curl.set(CURLOPT_HEADERDATA, &refusal);
  const CURLcode code = curl.perform();
  const std::string reply = refusal.text(settings.password, secrets);
  if (code != CURLE_OK && !reply.empty()) {
    throw std::runtime_error(
        cat("cannot send mail: ", curl_easy_strerror(code), "; the mail server replied: ", reply));
  }
  curl.check(code);
}

}  // namespace cairn::mail
