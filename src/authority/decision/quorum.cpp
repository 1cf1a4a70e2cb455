#include "authority/decision/quorum.h"

#include <algorithm>

#include "authority/decision/rules.h"

namespace cairn::authority {

size_t quorum_of(const Policy& policy) {
  const size_t count = policy.vantage_points.size();
  if (policy.quorum) return *policy.quorum;
  if (count < 2) return count;
  return count < 6 ? count - 1 : count - 2;
}

bool has_quorum(const acme::Views& views, const Policy& policy) {
  const auto confirms = [&](const store::VantagePoint& point) {
    return std::ranges::any_of(views, [&](const acme::View& view) {
      return view.id == point.id && view.result == acme::View::Result::passed;
    });
  };
  return std::cmp_greater_equal(std::ranges::count_if(policy.vantage_points, confirms),
                                quorum_of(policy));
}

bool has_quorum(const store::Authorization& authorization, const Policy& policy) {
  const store::Challenge* shown = authorization.shown_by();
  return shown == nullptr || has_quorum(shown->views, policy);
}

Strings quorum_warnings(std::optional<size_t> quorum, size_t enrolled) {
  if (!quorum) return {};
  if (*quorum > enrolled)
    return {cat("no name can be validated, since validation.quorum is ", *quorum,
                " and the number of vantage points is ", enrolled,
                "; enroll more with cairn admin vantage create, or lower it")};
  if (*quorum > 0) return {};
  return {enrolled == 0
              ? "validation.quorum has no effect, since no vantage point is enrolled"
              : "the vantage points are asked, but decide nothing, since validation.quorum is 0"};
}

// It follows the vantage points and the quorum of now, and so holds for what was validated before.
Finding rules::quorum(const Case& c) {
  if (quorum_of(c.policy) == 0 || c.facts.order.delegation_id) return Finding::skip();
  if (c.facts.awaits_evidence())
    return Finding::later("the vantage points are asked when a name is validated");
  for (const store::Authorization& each : c.facts.authorizations) {
    if (has_quorum(each, c.policy)) continue;
    return Finding::refuse(
        {ErrorType::unauthorized, cat("the authorization for ", quote(each.identifier.text()),
                                      " was confirmed by fewer vantage points than the ",
                                      quorum_of(c.policy), " now required; order again")},
        configuration);
  }
  return Finding::pass();
}

}  // namespace cairn::authority
