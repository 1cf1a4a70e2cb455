#include "client/session.h"

namespace cairn {

using namespace client;

std::optional<RenewalInfo> Client::renewal_info(const Certificate& certificate) {
  const Session::Call call(*session_);
  if (!directory().renewal_info || certificate.renewal_id.empty() ||
      system_time() > certificate.not_after)
    return std::nullopt;
  std::string url = session_->url_of("renewalInfo");
  if (!url.ends_with('/')) url += '/';
  const Answer answer = session_->get(url + certificate.renewal_id);
  return reading_answer([&] {
    const Json document = answer.json();
    const Json& window = document.object("suggestedWindow");
    RenewalInfo info{
        parse_rfc3339(window.string("start"), "start"), parse_rfc3339(window.string("end"), "end"),
        document.text("explanationURL"),
        answer.retry_after() == 0s ? 6h : std::clamp<Seconds>(answer.retry_after(), 1min, 24h)};
    if (info.end <= info.start) throw InputError("the renewal window ends before it starts");
    return info;
  });
}

}  // namespace cairn
