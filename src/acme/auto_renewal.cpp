#include "acme/auto_renewal.h"

#include <algorithm>

#include "base/error.h"

namespace cairn::acme {
namespace {

Seconds read_seconds(const Json& value, std::string_view name, int64_t least) {
  constexpr int64_t most = Seconds(Days(36500)).count();
  const int64_t count = value.as_integer(name);
  if (count < least || count > most)
    throw InputError(cat(quote(name), " must be from ", least, " to ", most, " seconds"));
  return Seconds(count);
}

}  // namespace

AutoRenewal AutoRenewal::from_json(const Json& object) try {
  object.as_object("auto-renewal");
  AutoRenewal terms{.end = parse_rfc3339(object.string("end-date"), "end-date"),
                    .lifetime = read_seconds(object.at("lifetime"), "lifetime", 1),
                    .allow_get = object.flag("allow-certificate-get")};
  if (const auto start = object.optional_string("start-date"))
    terms.start = parse_rfc3339(*start, "start-date");
  if (const Json* adjust = object.find("lifetime-adjust"))
    terms.adjust = read_seconds(*adjust, "lifetime-adjust", 0);
  return terms;
} catch (const InputError& error) {
  throw InputError(cat("auto-renewal: ", error.what()));
}

Json AutoRenewal::to_json() const {
  Json object;
  if (start) object.set("start-date", to_rfc3339(*start));
  object.set("end-date", to_rfc3339(end)).set("lifetime", lifetime.count());
  if (adjust > 0s) object.set("lifetime-adjust", adjust.count());
  return object.set("allow-certificate-get", allow_get);
}

Seconds AutoRenewal::padding() const {
  return std::max(std::min(lifetime, adjust), lifetime - (lifetime / 4));
}

int64_t Schedule::period_at(Time now) const {
  const Time reach = std::min(now + terms.padding(), terms.end - 1s);
  return std::max<int64_t>(0, (reach - anchor) / terms.lifetime);
}

x509::Validity Schedule::validity(int64_t period) const {
  const Time nominal = anchor + (terms.lifetime * period);
  // Without a start date the first starts as early as any other certificate would.
  const Time earliest =
      std::max(terms.start.value_or(Time()), anchor - std::min<Seconds>(1min, terms.lifetime / 10));
  return {std::max(nominal - terms.padding(), earliest),
          std::min(nominal + terms.lifetime, terms.end)};
}

std::optional<Time> Schedule::due_after(int64_t period) const {
  const Time next = anchor + (terms.lifetime * (period + 1));
  return next < terms.end ? std::optional(next - terms.padding()) : std::nullopt;
}

}  // namespace cairn::acme
