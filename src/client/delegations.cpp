// RFC 9115, as the delegate sees it.
#include "acme/csr_template.h"
#include "client/documents.h"
#include "client/errors.h"
#include "client/session.h"

namespace cairn {

using namespace client;

namespace {

constexpr size_t most_delegations = 100'000;

// Empty on the last page.
std::string next_page(const Answer& answer) {
  for (const std::string& link : split(join(answer.response.headers.all("Link"), ","), ',')) {
    const size_t open = link.find('<');
    const size_t close = link.find('>');
    if (open < close && close != std::string::npos &&
        (link.ends_with("rel=\"next\"") || link.ends_with("rel=next")))
      return link.substr(open + 1, close - open - 1);
  }
  return "";
}

}  // namespace

Strings Client::delegations() {
  const Session::Call call(*session_);
  Strings urls;
  std::string page = account().delegations_url;
  if (page.empty()) throw Error(Kind::unsupported, "the CA does not offer delegation");
  while (!page.empty() && urls.size() < most_delegations) {
    const Answer answer = session_->read(page);
    for (std::string& url : reading_answer([&] { return answer.json().strings("delegations"); }))
      urls.push_back(std::move(url));
    page = next_page(answer);
  }
  return urls;
}

Delegation Client::delegation(const std::string& url) {
  const Session::Call call(*session_);
  const Json document = session_->read(url).json();
  return reading_answer([&] {
    const Json& rules = document.object("csr-template");
    Delegation delegation{url, rules.compact(), acme::CsrTemplate::parse(rules).key_types()};
    if (const Json* map = document.find("cname-map")) {
      for (const auto& [name, target] : map->as_object("cname-map"))
        delegation.cname_map[name] = target.as_string(name);
    }
    return delegation;
  });
}

}  // namespace cairn
