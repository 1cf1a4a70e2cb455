#pragma once

#include "base/handle.h"
#include "store/connection.h"
#include "store/libpq.h"

namespace cairn::store {

// One connection of PostgreSQL's library, on which no wait is without a limit.
class PostgresqlLink {
 public:
  using Result = Handle<PGresult, PQclear>;

  explicit PostgresqlLink(const std::string& url);

  PGconn* get() const { return link_.get(); }
  // Throws Unavailable, with the library's message, unless the call went well.
  void check(bool good) const;
  bool is_open() const;
  // Sends what is buffered, and waits for the next result. When the server is silent for `limit`,
  // its statement is canceled and this throws.
  Result next_result(Seconds limit);
  // Throws what a failed result stands for: Conflict, InputError or Unavailable.
  void check_result(const PGresult* result) const;
  // From now on, errors of the connection itself name the pooler.
  void note_pooler() { pooled_ = true; }

 private:
  Unavailable link_failure(std::string_view message) const;

  bool pooled_ = false;
  bool await(Milliseconds limit);
  void abandon();

  Handle<PGconn, PQfinish> link_;
};

}  // namespace cairn::store
