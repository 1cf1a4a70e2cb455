#pragma once

#include "base/file.h"
#include "store/database.h"

namespace cairn::store {

// Where a database is: in a SQLite file, or on a PostgreSQL server.
class Location {
 public:
  explicit Location(Path file = {}) : file_(std::move(file)) {}
  // "sqlite:FILE", from `folder`, or "postgresql://…". Throws InputError.
  static Location parse(const std::string& url, const Path& folder);

  // Whether several nodes may use it.
  bool is_shared() const { return !url_.empty(); }
  const Path& file() const { return file_; }
  bool is_missing() const { return !is_shared() && !exists(file_); }
  Database::Opener opener() const;

 private:
  Path file_;
  std::string url_;
};

}  // namespace cairn::store
