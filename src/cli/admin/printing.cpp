#include "cli/admin/printing.h"

#include <algorithm>
#include <array>
#include <utility>

#include "acme/problem.h"
#include "cli/client/console.h"

namespace cairn::cli {
namespace {

bool is_problem(const Json& value) {
  return value.kind() == Json::Kind::object && value.has("detail") && value.has("type") &&
         cell(value.find("type")).starts_with(acme::error_namespace);
}

// An order, its challenge and each attempt often have one error between them, which is shown once.
void add_problem(std::vector<Strings>& rows, std::string label, const Json& problem) {
  const Json::Array parts =
      problem.has("subproblems") ? problem.array("subproblems") : Json::Array{problem};
  bool said = false;
  for (const Json& each : parts) {
    const std::string type = each.text("type").substr(acme::error_namespace.size());
    const auto has_it = [&](const Strings& row) {
      return row.back().ends_with(each.text("detail"));
    };
    if (std::ranges::any_of(rows, has_it)) continue;
    rows.push_back({std::exchange(label, ""), cat(type, ": ", each.text("detail"))});
    said = true;
  }
  if (!said) rows.push_back({label, "as above"});
}

// One line for each field, with what is nested indented beneath it.
void add_rows(std::vector<Strings>& rows, const Json& object, const std::string& indent) {
  for (const auto& [name, value] : object.as_object("it")) {
    const bool list = value.kind() == Json::Kind::array && !value.as_array(name).empty() &&
                      value.as_array(name)[0].kind() == Json::Kind::object;
    if (name == "warnings") continue;
    if (is_problem(value)) {
      add_problem(rows, indent + name, value);
    } else if (name == "csr_template") {
      rows.push_back({indent + name, value.compact()});
    } else if (list || value.kind() == Json::Kind::object) {
      for (const Json& item : list ? value.as_array(name) : Json::Array{value}) {
        rows.push_back({indent + name});
        add_rows(rows, item, indent + "  ");
      }
    } else if (!value.is_null()) {
      std::string label = indent + name;
      for (const std::string& line : split(trim(cell(&value)), '\n'))
        rows.push_back({std::exchange(label, ""), line});
    }
  }
}

// For an answer that is nothing but lists of records. Otherwise empty.
std::string tables_of(const Json& answer) {
  Strings tables;
  for (const auto& [name, list] : answer.as_object("it")) {
    if (list.kind() != Json::Kind::array) return "";
    std::vector<Strings> rows(1);
    for (const Json& item : list.as_array(name)) {
      if (item.kind() != Json::Kind::object) return "";
      rows[0].clear();
      rows.emplace_back();
      for (const auto& [column, value] : item.as_object(name)) {
        rows[0].push_back(upper(column));
        rows.back().push_back(cell(&value));
      }
    }
    if (rows.size() > 1) tables.push_back(table(rows));
  }
  return join(tables, "\n");
}

// A spreadsheet runs a value that starts with one of these. One that expects semicolons or tabs
// between values takes what follows those for a new value, too.
std::string defused(std::string_view text) {
  std::string out;
  bool at_start = true;
  for (size_t i = 0; i < text.size(); ++i) {
    const auto starts = [&](std::string_view sign) { return text.substr(i).starts_with(sign); };
    if (at_start &&
        std::ranges::any_of(std::array{"=", "+", "-", "@", "＝", "＋", "－", "＠"}, starts))
      out += '\'';
    out += text[i];
    at_start = std::string_view(";\t\r\n").find(text[i]) != std::string_view::npos ||
               (at_start && (text[i] == ' ' || text[i] == '"'));
  }
  return out;
}

}  // namespace

std::string upper(std::string text) {
  std::ranges::transform(text, text.begin(), [](char c) {
    return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  });
  return text;
}

std::string cell(const Json* value) {
  if (value == nullptr) return "-";
  if (value->kind() == Json::Kind::string) return value->as_string("it");
  if (value->kind() != Json::Kind::array) return value->compact();
  Strings parts;
  for (const Json& item : value->as_array("it")) parts.push_back(cell(&item));
  const bool phrases = std::ranges::any_of(
      parts, [](const std::string& each) { return each.find(' ') != std::string::npos; });
  return parts.empty() ? "-" : join(parts, phrases ? ", " : " ");
}

std::string text_of(const Json& answer) {
  if (std::string tables = tables_of(answer); !tables.empty()) return tables;
  std::vector<Strings> rows;
  add_rows(rows, answer, "");
  return table(rows);
}

std::string explanation_of(const Json& answer) {
  std::vector<Strings> rows{{"RULE", "VERDICT", "DETAIL"}};
  for (const Json& each : answer.array("rules")) {
    const std::string error = each.text("error");
    rows.push_back(
        {each.text("rule"), each.text("verdict"),
         (error.empty() ? "" : error.substr(error.rfind(':') + 1) + ": ") + each.text("detail")});
  }
  return cat(table(rows), "\nThe order would be ", answer.flag("allowed") ? "accepted" : "refused",
             " under the profile ", quote(answer.text("profile")), ".\n");
}

std::string table_of(const Strings& columns, const Json::Array& records) {
  std::vector<Strings> rows(records.size() + 1);
  for (const std::string& column : columns) {
    rows[0].push_back(upper(column));
    for (size_t i = 0; i < records.size(); ++i)
      rows[i + 1].push_back(cell(records[i].find(column)));
  }
  return table(rows);
}

std::string csv_line(const Strings& values) {
  Strings fields;
  for (const std::string& value : values) {
    const std::string text = defused(value);
    const bool plain = text.find_first_of(",;\"\t\r\n") == std::string::npos;
    fields.push_back(plain ? text : cat('"', join(split(text, '"'), "\"\""), '"'));
  }
  return join(fields, ",") + "\r\n";
}

std::string csv_line(const Strings& columns, const Json& record) {
  Strings values;
  for (const std::string& column : columns) {
    const Json* value = record.find(column);
    values.push_back(value == nullptr || value->compact() == "[]" ? "" : cell(value));
  }
  return csv_line(values);
}

}  // namespace cairn::cli
