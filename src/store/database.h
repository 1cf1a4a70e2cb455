#pragma once

#include <memory>
#include <stdexcept>

#include "base/text.h"
#include "base/time.h"

namespace cairn::store {

class Connection;

// The database failed. The request may succeed later.
class Unavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A transaction, as the record functions take it.
class Reader {
 public:
  explicit Reader(Connection& connection) : connection_(connection) {}
  Connection& sql() const { return connection_; }

 private:
  Connection& connection_;
};

class Writer : public Reader {
 public:
  using Reader::Reader;
};

// Safe to use from several threads.
class Database {
 public:
  using Opener = std::function<std::unique_ptr<Connection>()>;

  // Creates the schema, or brings it up to date. A newer one is refused, untouched.
  explicit Database(Opener opener);
  ~Database();

  // Sees one snapshot of what is durable.
  template <class Work>
  auto read(const Work& work) {
    return through<const Reader>(&Database::run_read, work);
  }

  // Writers run one at a time, so what `work` reads still holds when it writes. It returns once the
  // changes are durable; writers that wait together share a commit. An exception undoes `work`.
  template <class Work>
  auto write(const Work& work) {
    return through<Writer>(&Database::run_write, work);
  }

 private:
  template <class Transaction, class Work>
  auto through(void (Database::*run)(const std::function<void(Transaction&)>&), const Work& work) {
    using Result = std::invoke_result_t<Work, Transaction&>;
    if constexpr (std::is_void_v<Result>) {
      (this->*run)(std::cref(work));
    } else {
      std::optional<Result> result;
      (this->*run)([&](Transaction& transaction) { result.emplace(work(transaction)); });
      return std::move(result).value();  // NOLINT(bugprone-unchecked-optional-access)
    }
  }

  void run_read(const std::function<void(const Reader&)>& work);
  void run_write(const std::function<void(Writer&)>& work);

  class Readers;
  class Writers;
  Opener opener_;
  std::unique_ptr<Readers> readers_;
  std::unique_ptr<Writers> writers_;
};

// 32 hexadecimal digits: the time, so that new rows go to the end of an index, then 80 random bits.
std::string new_id();
bool is_id(std::string_view text);

}  // namespace cairn::store
