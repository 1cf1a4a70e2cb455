#include "store/location.h"

#include "base/error.h"
#include "store/postgresql.h"
#include "store/sqlite.h"

namespace cairn::store {

Location Location::parse(const std::string& url, const Path& folder) {
  constexpr std::string_view sqlite = "sqlite:";
  if (url.starts_with(sqlite) && url != sqlite)
    return Location((folder / url.substr(sqlite.size())).lexically_normal());
  if (!url.starts_with("postgresql://") && !url.starts_with("postgres://"))
    throw InputError(R"(must be "sqlite:" and a file name, or start with "postgresql://")");
  postgresql_opener(url);
  Location location;
  location.url_ = url;
  return location;
}

Database::Opener Location::opener() const {
  return is_shared() ? postgresql_opener(url_) : sqlite_opener(file_);
}

}  // namespace cairn::store
