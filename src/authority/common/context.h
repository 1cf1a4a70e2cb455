#pragma once

#include "acme/problem.h"
#include "authority/common/observations.h"
#include "authority/common/slots.h"
#include "authority/policy/accounts.h"
#include "authority/policy/policy.h"
#include "authority/policy/setup.h"
#include "ca/signer.h"
#include "store/accounts.h"
#include "validation/validator.h"

namespace cairn::authority {

constexpr std::string_view server_actor = "server";
// For a command that runs on the CA's own machine.
constexpr std::string_view local_actor = "local";

// What the rules work with. Safe to use from several threads.
class Context {
 public:
  Context(store::Database& store, Clock clock, std::shared_ptr<const Setup> setup)
      : database(store), clock_(std::move(clock)), setup_(std::move(setup)) {}

  Time now() const { return clock_(); }
  std::shared_ptr<const Setup> setup() const;
  // The new one gets the vantage points that the old one had.
  void replace_setup(std::shared_ptr<const Setup> setup);
  void replace_vantage_points(store::VantagePoints points);
  // Takes them from the database, so it must not be called inside a transaction.
  void refresh_vantage_points();

  store::Database& database;
  Slots encapsulations;
  Slots mailings;
  Observations observations;
  // The setup that the stored CRLs were last compared with. Only publish_crls() uses it.
  std::weak_ptr<const Setup> setup_of_crls;
  // Looks CAA up for each question, and blocks until all are answered or `patience` is over. A
  // question that is still open then has no outcome. Without a patience, each gets one.
  using CaaOutcomes = std::vector<std::optional<validation::Outcome>>;
  std::function<CaaOutcomes(const std::vector<validation::Question>&,
                            std::optional<Milliseconds> patience)>
      check_caa;

  // Puts a question to a profile's policy hook, and blocks until it answers or the time is over.
  // It does not throw.
  std::function<HookVerdict(const HookPolicy&, const Json& question, Milliseconds timeout)>
      ask_hook;

 private:
  Clock clock_;
  std::mutex refreshing_;  // So that an older list never replaces a newer one.
  mutable std::mutex mutex_;
  std::shared_ptr<const Setup> setup_;
};

// The account that signed a request, as it was when the signature was checked.
struct Caller {
  store::Account account;
  crypto::PublicKey key;
  IpAddress address;
  std::string url;
  bool legacy = false;  // Whether it speaks the 2015 protocol.

  store::Locks locks() const { return {store::Lock::account(account.id)}; }
};

// The caller's account as it is now, from a read made under the account's lock. The account may
// have been deactivated, or its key replaced, since the signature was checked, and then this
// throws.
store::Account current_account(const store::Maybe<store::Account>& asked, const Caller& caller);
inline store::Account current_account(const store::Reader& tx, const Caller& caller) {
  return current_account(store::ask_for_account(tx, caller.account.id), caller);
}

// The record, if it exists and is the caller's.
template <class Record>
Record owned(std::optional<Record> record, const Caller& caller, std::string_view what) {
  if (!record) throw acme::not_found(what);
  if (record->account_id != caller.account.id)
    throw Refusal(ErrorType::unauthorized, cat("the ", what, " belongs to another account"));
  return std::move(*record);
}

// For a record that another one refers to.
template <class Record>
Record present(std::optional<Record> record) {
  if (!record) throw std::runtime_error("the database refers to a record that it does not hold");
  return std::move(*record);
}

template <class Record>
std::vector<Record> present(const std::vector<store::Maybe<Record>>& asked) {
  std::vector<Record> records;
  records.reserve(asked.size());
  for (const auto& each : asked) records.push_back(present(each.take()));
  return records;
}

}  // namespace cairn::authority
