#include "cli/admin/connection.h"

#include "base/encoding.h"
#include "base/error.h"
#include "client/transport.h"
#include "config/config.h"
#include "version.h"

namespace cairn::cli {

Options AdminSettings::options() {
  return {
      {"--config", "FILE",
       "The server's configuration, which gives --url, --token-file and --ca-file their defaults",
       &config},
      {"--url", "URL", "What comes before /admin/ (or CAIRN_ADMIN_URL)", &url},
      {"--token-file", "FILE", "The bearer token (or CAIRN_ADMIN_TOKEN)", &token_file},
      {"--ca-file", "PEM", "The roots that verify the server", &ca_file}};
}

Path AdminConnection::session_file() const {
  return StateSettings().path() / "sessions" / to_hex(crypto::sha256(url_).substr(0, 16));
}

// A service's user may have no home, or one that it cannot read.
bool AdminConnection::has_session() const try {
  return exists(session_file());
} catch (const std::runtime_error&) {
  return false;
}

// A session that has ended does not give way to the server's first token, or the audit log would
// stop naming the person without their knowing.
void AdminConnection::choose_token(const std::string& given_file, const Path& servers_file,
                                   Credential credential) {
  if (credential == Credential::any)
    token_ =
        given_file.empty() ? environment("CAIRN_ADMIN_TOKEN") : config::read_first_line(given_file);
  if (token_.empty() && !given_file.empty()) throw UsageError(cat(given_file, " holds no token"));
  uses_session_ = token_.empty() && has_session();
  if (uses_session_) token_ = config::read_first_line(session_file());
  if (!token_.empty() || credential == Credential::session) return;
  if (servers_file.empty())
    throw UsageError(
        "give the token with --token-file, or in CAIRN_ADMIN_TOKEN; or run: cairn admin login");
  if (std::error_code unreadable; !exists(servers_file, unreadable) && !unreadable)
    throw InputError(cat("there is no ", servers_file.string(),
                         " yet; the server writes it when it starts with an [admin] table, so "
                         "restart the server, since a reload is not enough"));
  token_ = config::read_first_line(servers_file);
}

AdminConnection::AdminConnection(AdminSettings settings, Credential credential)
    : url_(settings.url) {
  Path first_token;
  std::vector<IpAddress> pinned;
  if (url_.empty()) {
    if (!std::filesystem::exists(settings.config) && !config::runs_without_file(settings.config))
      throw UsageError(
          cat("there is no ", settings.config, "; give --config, or --url with --token-file"));
    const config::Config config = config::load_config(settings.config);
    if (!config.admin)
      throw UsageError(
          config.file.empty()
              ? "CAIRN_ADMIN__TOKEN_FILE is not set, so there is no admin API"
              : cat(settings.config, " has no [admin] table, so there is no admin API"));
    // Straight to the listener: the base URL may lead to a balancer, or to another node, and a
    // proxy from the environment would take the listener's address for its own.
    const Endpoint listener = config.admin->listen.value_or(config.listen);
    net::Url url = net::Url::parse(config.base_url);
    url.secure = config.tls || config.admin->listen;
    url.port = listener.port;
    url_ = url.origin();
    pinned = {listener.address == listener.address.masked(0)
                  ? Endpoint::parse("127.0.0.1:1").address
                  : listener.address};
    first_token = config.admin->token_file;
    if (settings.ca_file.empty()) settings.ca_file = ca::api_root_path(config.hierarchy);
  } else if (!url_.starts_with("https://")) {
    throw UsageError("--url must start with https://");
  }
  while (url_.ends_with('/')) url_.pop_back();
  choose_token(settings.token_file, first_token, credential);
  http_.emplace(
      net::TlsContext::client(settings.ca_file.empty()
                                  ? std::vector<Bytes>()
                                  : from_pem(config::read_roots(settings.ca_file), "CERTIFICATE")),
      cat("cairn/", version));
  http_->pin(std::move(pinned));
}

std::string AdminConnection::send(const std::string& method, const std::string& target,
                                  const Json& body) {
  net::Request request{.method = method, .body = body.is_null() ? "" : body.compact()};
  if (!token_.empty()) request.headers.add("Authorization", "Bearer " + token_);
  if (!body.is_null()) request.headers.add("Content-Type", "application/json");
  client::Answer answer = client::exchange(*http_, net::Url::parse(url_ + target),
                                           std::move(request), steady_now() + 10min);
  if (uses_session_ && answer.response.status == 401)
    throw Error(
        Error::Kind::refused,
        "your session has ended; run cairn admin login, or cairn admin logout to go back to "
        "a token");
  answer.require_success(url_ + target);
  return std::move(answer.response.body);
}

void AdminConnection::read_audit_log(int64_t after,
                                     const std::function<void(const std::string&)>& use) {
  while (!interrupted()) {
    const std::string body = send("GET", cat("/admin/audit/export?after=", after));
    if (body.empty()) return;
    const Strings lines = split(trim(body), '\n');
    for (const std::string& line : lines) use(line);
    after = Json::parse(lines.back(), "a record").at("sequence").as_integer("sequence");
  }
  throw Error(Error::Kind::cancelled, "cancelled");
}

}  // namespace cairn::cli
