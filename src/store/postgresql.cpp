#include "store/postgresql.h"

#include <libpq-fe.h>
#include <poll.h>

#include <array>
#include <map>

#include "base/error.h"
#include "base/handle.h"
#include "crypto/der.h"
#include "store/connection.h"

namespace cairn::store {
namespace {

using Result = Handle<PGresult, PQclear>;

// A server that is silent for this long counts as gone.
constexpr Seconds patience = 10s;
constexpr Seconds patience_for_scripts = 24h;  // A migration may rewrite a table.

// Every query here is written for an index, and is planned once, perhaps on an empty table.
constexpr std::string_view session_settings =
    "SET enable_seqscan = off; SET jit = off; SET client_min_messages = error;"
    "SELECT set_config('synchronous_commit', 'on', false) "
    "WHERE current_setting('synchronous_commit') = 'off'";

// Each later statement must see what the last holder of the lock wrote, hence the level. A node
// that freezes while it has the lock loses it to the timeout.
constexpr std::string_view take_write_lock =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '5s';"
    "SELECT pg_advisory_xact_lock(426835997294)";

class PostgresqlRow : public Row {
 public:
  explicit PostgresqlRow(const PGresult* result) : result_(result) {}

  size_t size() const override { return static_cast<size_t>(PQnfields(result_)); }

  Value next() override {
    constexpr Oid bytea = 17;
    constexpr Oid int8 = 20;
    constexpr Oid int4 = 23;
    const int column = column_++;
    if (PQgetisnull(result_, 0, column) == 1) return {};
    const ByteView bytes(PQgetvalue(result_, 0, column),
                         static_cast<size_t>(PQgetlength(result_, 0, column)));
    const Oid type = PQftype(result_, column);
    if (type != int8 && type != int4) return type == bytea ? Value(Blob{bytes}) : Value(bytes);
    const uint64_t number = der::from_big_endian(bytes);
    return type == int4 ? Value(static_cast<int32_t>(number)) : Value(static_cast<int64_t>(number));
  }

 private:
  const PGresult* result_;
  int column_ = 0;
};

// Numbers go as text, which leaves their width to the server. The rest goes as it is.
struct Parameters {
  explicit Parameters(std::span<const Value> given) {
    numbers.reserve(given.size());
    for (const Value& value : given) {
      std::optional<ByteView> bytes;
      const auto* number = std::get_if<int64_t>(&value);
      if (number != nullptr) bytes = numbers.emplace_back(std::to_string(*number));
      if (const auto* text = std::get_if<std::string_view>(&value)) bytes = *text;
      if (const auto* blob = std::get_if<Blob>(&value)) bytes = blob->bytes;
      if (bytes && bytes->empty()) bytes = "";  // A null pointer would mean NULL.
      values.push_back(bytes.value_or(ByteView()).data());
      lengths.push_back(static_cast<int>(bytes.value_or("").size()));
      formats.push_back(number == nullptr ? 1 : 0);
    }
  }

  Strings numbers;
  std::vector<const char*> values;
  std::vector<int> lengths;
  std::vector<int> formats;
};

class PostgresqlConnection final : public Connection {
 public:
  explicit PostgresqlConnection(const std::string& url) {
    // The URL overrides what comes before it.
    const std::array<const char*, 7> names{
        "connect_timeout",      "tcp_user_timeout", "fallback_application_name",
        "target_session_attrs", "dbname",           "client_encoding"};
    const std::array<const char*, 7> values{"2",          "10000",     "cairn",
                                            "read-write", url.c_str(), "UTF8"};
    link_.reset(PQconnectdbParams(names.data(), values.data(), 1));
    check(PQstatus(link_.get()) == CONNECTION_OK);
    PQsetNoticeProcessor(link_.get(), [](void*, const char*) {}, nullptr);
    run_simple(session_settings, patience);
  }

  Engine engine() const override { return Engine::postgresql; }
  bool is_open() const override {
    pollfd socket{PQsocket(link_.get()), POLLIN, 0};
    return poll(&socket, 1, 0) == 0;  // To an idle client a server has only its farewell to say.
  }
  void begin_read() override { execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"); }
  void begin_write() override { run_simple(take_write_lock, patience); }
  void run_script(const std::string& sql) override { run_simple(sql, patience_for_scripts); }

  int64_t run(std::string_view sql, std::span<const Value> parameters,
              const OnRow& on_row) override {
    const std::string& name = prepare(sql);
    const Parameters sent(parameters);
    check(PQsendQueryPrepared(link_.get(), name.c_str(), static_cast<int>(parameters.size()),
                              sent.values.data(), sent.lengths.data(), sent.formats.data(),
                              1) == 1);
    check(PQsetSingleRowMode(link_.get()) == 1);
    return collect(on_row, patience);
  }

 private:
  static Unavailable failure(std::string_view message) {
    return Unavailable{cat("PostgreSQL: ", trim(message.substr(0, message.find('\n'))))};
  }

  void check(bool good) const {
    if (!good) throw failure(PQerrorMessage(link_.get()));
  }

  void run_simple(std::string_view sql, Seconds limit) {
    check(PQsendQuery(link_.get(), std::string(sql).c_str()) == 1);
    collect(nullptr, limit);
  }

  const std::string& prepare(std::string_view sql) {
    if (const auto known = statements_.find(sql); known != statements_.end()) return known->second;
    std::string numbered;
    int count = 0;
    for (const char c : sql) numbered += c == '?' ? cat('$', ++count) : cat(c);
    std::string name = cat('s', statements_.size());
    check(PQsendPrepare(link_.get(), name.c_str(), numbered.c_str(), 0, nullptr) == 1);
    collect(nullptr, patience);
    return statements_.emplace(sql, std::move(name)).first->second;
  }

  Result next_result(Seconds limit) {
    while (PQisBusy(link_.get()) == 1) {
      pollfd socket{PQsocket(link_.get()), POLLIN, 0};
      if (poll(&socket, 1, static_cast<int>(Milliseconds(limit).count())) == 0)
        throw failure(cat("no answer in ", format_duration(limit)));
      check(PQconsumeInput(link_.get()) == 1);
    }
    return Result(PQgetResult(link_.get()));
  }

  static void check_result(const PGresult* result) {
    if (PQresultStatus(result) != PGRES_FATAL_ERROR && PQresultStatus(result) != PGRES_BAD_RESPONSE)
      return;
    const char* state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    // One client's text must not fail the others that share its commit.
    if (state != nullptr && std::string_view(state) == "22021")
      throw InputError("a value has a NUL character, or is not UTF-8");
    throw failure(PQresultErrorMessage(result));
  }

  // Reads to the end whatever happens, which leaves the connection usable.
  int64_t collect(const OnRow& on_row, Seconds limit) {
    int64_t changed = 0;
    std::exception_ptr error;
    while (const Result result = next_result(limit)) {
      if (error) continue;
      try {
        check_result(result.get());
        PostgresqlRow row(result.get());
        if (on_row && PQresultStatus(result.get()) == PGRES_SINGLE_TUPLE) on_row(row);
        changed = parse_number(PQcmdTuples(result.get())).value_or(0);
      } catch (...) {
        error = std::current_exception();
      }
    }
    if (error) std::rethrow_exception(error);
    return changed;
  }

  Handle<PGconn, PQfinish> link_;
  std::map<std::string, std::string, std::less<>> statements_;
};

}  // namespace

Database::Opener postgresql_opener(const std::string& url) {
  const Handle<PQconninfoOption, PQconninfoFree> options(PQconninfoParse(url.c_str(), nullptr));
  if (!options) throw InputError("it is not a URL that PostgreSQL's library can read");
  return [url] { return std::make_unique<PostgresqlConnection>(url); };
}

}  // namespace cairn::store
