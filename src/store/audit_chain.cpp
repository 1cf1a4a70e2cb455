#include "base/error.h"
#include "store/audit.h"

namespace cairn::store {
namespace {

AuditRecord parse_record(std::string_view line) {
  const Json object = Json::parse_object(line, "it");
  if (object.as_object("it").size() != 7) throw InputError("it has the wrong members");
  return {object.at("sequence").as_integer("sequence"),
          parse_rfc3339(object.string("time"), "its time"),
          object.string("event"),
          object.string("actor"),
          object.string("subject"),
          object.at("detail").compact(),
          object.string("hash")};
}

}  // namespace

AuditChain::AuditChain(std::string known_head)
    : known_head_(std::move(known_head)),
      known_sequence_(parse_number(known_head_.substr(0, known_head_.find(':'))).value_or(0)) {
  if (!known_head_.empty() && (known_sequence_ == 0 || known_head_.find(':') == std::string::npos))
    throw InputError("a head is a number, a colon and a hash");
}

void AuditChain::add(std::string_view line) {
  AuditRecord record;
  try {
    record = parse_record(line);
  } catch (const InputError& error) {
    throw InputError(
        cat("the audit record after ", last_.sequence, " cannot be read: ", error.what()));
  }
  const bool after_gap = count_ == 0 && record.sequence > 1;
  if (count_ == 0) {
    first_ = record;
    anchored_ = !after_gap;
  }
  if (!after_gap && record.sequence != last_.sequence + 1)
    throw InputError(
        cat("audit record ", last_.sequence + 1, " is missing: the next is ", record.sequence));
  if (!after_gap && record.hash != record.compute_hash(last_.hash))
    throw InputError(cat("audit record ", record.sequence, " has been altered"));
  if (record.event == pruning_event && !anchored_) {
    const Json detail = Json::parse_object(record.detail, "a record's detail");
    anchored_ = detail.optional_integer("through") == pruned();
    if (anchored_ && first_.hash != first_.compute_hash(detail.text("hash")))
      throw InputError(cat("audit record ", first_.sequence, " has been altered"));
  }
  last_ = std::move(record);
  ++count_;
  if (last_.sequence == known_sequence_ && head() != known_head_) {
    throw InputError(cat("the audit log has been rewritten: record ", known_sequence_,
                         " is not the head that was given"));
  }
}

std::string AuditChain::finish() const {
  if (count_ == 0)
    throw InputError("the audit log is empty, which that of a CA that has served never is");
  if (!anchored_)
    throw InputError(cat("audit record ", pruned(),
                         " is missing, and no record says that retention removed it"));
  if (known_sequence_ != 0 && known_sequence_ <= pruned())
    throw InputError(
        cat("the head that was given cannot be checked: the log says that retention removed the "
            "records up to ",
            pruned()));
  if (last_.sequence < known_sequence_)
    throw InputError(cat("the audit log has been cut: it ends at record ", last_.sequence,
                         ", before the head that was given"));
  return head();
}

}  // namespace cairn::store
