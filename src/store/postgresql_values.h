#pragma once

// Values in the forms that PostgreSQL's library gives and takes.

#include "crypto/der.h"
#include "store/connection.h"
#include "store/libpq.h"

namespace cairn::store {

class PostgresqlRow : public Row {
 public:
  PostgresqlRow(const PGresult* result, int row) : result_(result), row_(row) {}

  size_t size() const override { return static_cast<size_t>(PQnfields(result_)); }

  Value next() override {
    constexpr Oid bytea = 17;
    constexpr Oid int8 = 20;
    constexpr Oid int4 = 23;
    const int column = column_++;
    if (PQgetisnull(result_, row_, column) == 1) return {};
    const ByteView bytes(PQgetvalue(result_, row_, column),
                         static_cast<size_t>(PQgetlength(result_, row_, column)));
    const Oid type = PQftype(result_, column);
    if (type != int8 && type != int4) return type == bytea ? Value(Blob{bytes}) : Value(bytes);
    const uint64_t number = der::from_big_endian(bytes);
    return type == int4 ? Value(static_cast<int32_t>(number)) : Value(static_cast<int64_t>(number));
  }

 private:
  const PGresult* result_;
  int row_;
  int column_ = 0;
};

// Numbers go as text, which leaves their width to the server. The rest goes as it is.
struct Parameters {
  explicit Parameters(std::span<const Value> given) {
    made.reserve(given.size());
    for (const Value& value : given) {
      std::optional<ByteView> bytes;
      const auto* number = std::get_if<int64_t>(&value);
      if (number != nullptr) bytes = made.emplace_back(std::to_string(*number));
      if (const auto* text = std::get_if<std::string_view>(&value)) bytes = *text;
      if (const auto* blob = std::get_if<Blob>(&value)) bytes = blob->bytes;
      if (const auto* hex = std::get_if<Hex>(&value)) bytes = made.emplace_back(hex->bytes());
      if (bytes && bytes->empty()) bytes = "";  // A null pointer would mean NULL.
      values.push_back(bytes.value_or(ByteView()).data());
      lengths.push_back(static_cast<int>(bytes.value_or("").size()));
      formats.push_back(number == nullptr ? 1 : 0);
    }
  }

  Strings made;
  std::vector<const char*> values;
  std::vector<int> lengths;
  std::vector<int> formats;
};

}  // namespace cairn::store
