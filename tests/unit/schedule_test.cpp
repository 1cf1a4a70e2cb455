#include <rapidcheck.h>

#include "acme/auto_renewal.h"
#include "support.h"

namespace cairn::test {
namespace {

Time day(int number) { return parse_rfc3339("2019-01-01T00:00:00Z", "it") + Days(number - 1); }

TEST(Schedule, MatchesTheExampleOfRfc8739) {
  const acme::Schedule schedule{{day(10), day(20), Days(4), Days(3)}, day(10)};
  EXPECT_EQ(schedule.validity(0), (x509::Validity{day(10), day(14)}));
  EXPECT_EQ(schedule.validity(1), (x509::Validity{day(11), day(18)}));
  EXPECT_EQ(schedule.validity(2), (x509::Validity{day(15), day(20)}));
  EXPECT_EQ(schedule.due_after(1), day(15));
  EXPECT_EQ(schedule.due_after(2), std::nullopt);
}

TEST(Schedule, WhatIsPublishedIsValidAndItsSuccessorIsOnTime) {
  EXPECT_TRUE(rc::check([] {
    const Seconds lifetime(*rc::gen::inRange(1, 500));
    const Seconds duration(*rc::gen::inRange(1, 5000));
    const acme::Schedule schedule{
        {day(1), day(1) + duration, lifetime, Seconds(*rc::gen::inRange(0, 1000))}, day(1)};
    const Time now = day(1) + Seconds(*rc::gen::inRange<int64_t>(0, duration.count()));
    const int64_t period = schedule.period_at(now);
    const x509::Validity validity = schedule.validity(period);
    RC_ASSERT(day(1) <= validity.not_before && validity.not_before <= now);
    RC_ASSERT(now < validity.not_after && validity.not_after <= schedule.terms.end);
    RC_ASSERT(validity.not_after - validity.not_before <= lifetime + schedule.terms.padding());
    if (const auto due = schedule.due_after(period)) {
      RC_ASSERT(*due > now && *due <= validity.not_after - (lifetime / 2));
      RC_ASSERT(schedule.period_at(*due) == period + 1);
    }
  }));
}

}  // namespace
}  // namespace cairn::test
