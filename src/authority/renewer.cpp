#include "authority/renewer.h"

#include <algorithm>

#include "authority/auto_renewal.h"
#include "authority/gate.h"
#include "authority/lifecycle.h"
#include "authority/mandates.h"
#include "authority/recheck.h"
#include "telemetry/log.h"
#include "telemetry/metrics.h"

namespace cairn::authority {
namespace {

constexpr size_t batch = 100;
constexpr Seconds lease = 60s;

acme::Schedule schedule_of(const Job& job) {
  return {job.order.auto_renewal.value(), job.mandate.anchor};
}

bool is_running(const Job& job, Time now) {
  return job.order.status == Status::valid && now < job.order.auto_renewal->end;
}

// After the last certificate there is still a cancellation to notice.
Time next_look(const Job& job) {
  return schedule_of(job).due_after(job.mandate.period).value_or(job.order.auto_renewal->end);
}

void give_way(store::Writer& tx, Job& job, const Problem& problem, bool passing, Time now) {
  metrics::count_issuance("renewal", job.subscriber().key.algorithm().name,
                          problem.status < 500 ? "refused" : "failed");
  if (!passing) {
    cancel(tx, job.order, problem, server_actor, now);
    hand_back(tx, job.mandate, std::nullopt);
    return;
  }
  log::warning("a renewal must wait", {{"order", job.order.id}, {"detail", problem.detail}});
  const Seconds pause = std::clamp<Seconds>(job.order.auto_renewal->lifetime / 20, 1s, 5min);
  hand_back(tx, job.mandate, now + std::max(pause, problem.retry_after));
}

struct Signing {
  store::Mandate mandate;
  int64_t period;
  Reservation reservation;
  std::optional<Problem> failure;
};

std::optional<Signing> prepare(store::Writer& tx, Job& job, const Setup& setup,
                               const Verdict& verdict, Time now) {
  if (!is_running(job, now)) {
    hand_back(tx, job.mandate, std::nullopt);
    return std::nullopt;
  }
  if (verdict.looked_up) job.mandate.caa_checked = now;
  const acme::Schedule schedule = schedule_of(job);
  const int64_t period = schedule.period_at(now);
  try {
    const Admitted admitted = admit(tx, job.order, job.account, setup, job.subscriber(), now);
    if (verdict.problem) {
      give_way(tx, job, *verdict.problem, verdict.passing, now);
    } else if (period <= job.mandate.period) {
      hand_back(tx, job.mandate, next_look(job));
    } else {
      Reservation reservation = admitted.reserve(tx, schedule.validity(period));
      job.mandate.signing_id = reservation.record.id;
      store::update(tx, job.mandate);
      return Signing{job.mandate, period, std::move(reservation)};
    }
  } catch (const Refusal& refusal) {
    give_way(tx, job, refusal.problem(), may_pass(refusal.problem()), now);
  }
  return std::nullopt;
}

// A signature that is not stored here reaches nobody.
void publish(store::Writer& tx, const Signing& signing, Time now) {
  const store::Certificate& record = signing.reservation.record;
  std::optional<Job> job = still_held(tx, signing.mandate);
  if (!job || job->mandate.signing_id != record.id) return;
  if (!is_running(*job, now)) {
    hand_back(tx, job->mandate, std::nullopt);
    return;
  }
  if (signing.failure) {
    give_way(tx, *job, *signing.failure, true, now);
    return;
  }
  store_signed(tx, record, now);
  if (auto before = store::find_certificate(tx, job->order.certificate_id)) {
    before->successor_id = record.id;
    store::save_renewal(tx, *before);
  }
  job->order.certificate_id = record.id;
  save(tx, job->order, now);
  job->mandate.period = signing.period;
  hand_back(tx, job->mandate, next_look(*job));
  metrics::count_issuance("renewal", job->subscriber().key.algorithm().name, "issued");
}

size_t renew(Context& context, const std::function<Strings(const store::Reader&)>& select) {
  if (context.database.read(select).empty()) return 0;
  const auto setup = context.setup();
  std::vector<Job> jobs;
  std::vector<Applicant> applicants;
  const size_t found = context.database.write([&](store::Writer& tx) {
    const Strings ids = select(tx);
    for (const std::string& id : ids) {
      Job job = Job::read(tx, id);
      const bool running = is_running(job, context.now());
      job.mandate.due.reset();
      if (!running) {
        hand_back(tx, job.mandate, std::nullopt);
        continue;
      }
      take_up(tx, job.mandate, context.now() + lease);
      applicants.push_back(
          {job.account, job.mandate.account_url, job.order, job.mandate.caa_checked});
      jobs.push_back(std::move(job));
    }
    return ids.size();
  });

  std::vector<Verdict> verdicts = recheck_validations(context, applicants, setup->policy);
  for (size_t i = 0; i < jobs.size(); ++i) {
    try {
      check_subscriber_key(jobs[i].order, setup->policy, jobs[i].subscriber().key);
    } catch (const Refusal& refusal) {
      verdicts[i] = {refusal.problem()};
    }
  }

  std::vector<Signing> signings;
  context.database.write([&](store::Writer& tx) {
    for (size_t i = 0; i < jobs.size(); ++i) {
      std::optional<Job> job = still_held(tx, jobs[i].mandate);
      if (auto signing = job ? prepare(tx, *job, *setup, verdicts[i], context.now()) : std::nullopt)
        signings.push_back(std::move(*signing));
    }
  });
  for (Signing& signing : signings) {
    try {
      signing.reservation.sign();
    } catch (const Refusal& refusal) {
      signing.failure = refusal.problem();
    }
  }
  if (!signings.empty()) {
    context.database.write([&](store::Writer& tx) {
      for (const Signing& signing : signings) publish(tx, signing, context.now());
    });
  }
  return found;
}

}  // namespace

bool renew_due(Context& context) {
  return renew(context, [&](const store::Reader& tx) {
           return store::due_mandates(tx, false, context.now(), batch);
         }) == batch;
}

void renew_now(Context& context, const std::string& order_id) {
  renew(context, [&](const store::Reader& tx) {
    const auto mandate = store::find_mandate(tx, order_id);
    const Time now = context.now();
    return mandate && !mandate->forwarded && mandate->due && *mandate->due <= now &&
                   mandate->lease <= now
               ? Strings{order_id}
               : Strings();
  });
}

}  // namespace cairn::authority
