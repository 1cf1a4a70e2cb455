// cairn account binding: a workload's binding key, for another ACME client.

#include "api/client_lines.h"
#include "base/encoding.h"
#include "cli/client/identity_token.h"
#include "cli/commands/commands.h"

namespace cairn::cli {
namespace {

struct BindingRequest {
  ServerSettings server;
  Console console;
  std::string token_file;
  std::string program;
  std::string account_url;

  std::string lines_for(std::string_view client, const std::string& kid,
                        const std::string& secret) const {
    if (client == "certbot") return cat("--eab-kid=", kid, " --eab-hmac-key=", secret);
    if (client == "lego") return cat("--eab --kid=", kid, " --hmac=", secret);
    api::ClientSetup setup{.directory = server.url, .kid = kid, .secret = secret};
    if (!server.ca_file.empty()) setup.root_file = server.ca_file;
    return api::cert_manager_lines(setup);
  }

  std::string text_of_key(const Json& key) const {
    const std::string& kid = key.string("kid");
    const std::string& secret = key.string("hmac_key");
    // A shell will read these lines, so the server must not be able to put a command in them.
    if (!is_base64url_text(kid + secret))
      throw Error(Error::Kind::protocol, "the CA's binding key is not in base64url");
    if (!program.empty()) return lines_for(program, kid, secret) + '\n';
    const Strings names = key.strings("allowed_names");
    return cat(table({{"kid:", kid},
                      {"hmac_key:", secret},
                      {"Use it by:", key.text("expires")},
                      {"Names:", names.empty() ? "any" : join(names)}}),
               "\nIt makes one account. For certbot, add:\n", lines_for("certbot", kid, secret),
               "\n\nFor lego, add:\n", lines_for("lego", kid, secret),
               "\n\nFor cert-manager, run:\n", lines_for("cert-manager", kid, secret), '\n');
  }

  Exit run() const {
    if (!contains({"", "certbot", "lego", "cert-manager"}, program))
      throw UsageError(cat("--for must be certbot, lego or cert-manager, not ", quote(program)));
    if (!program.empty() && (!account_url.empty() || console.wants_json()))
      throw UsageError("--for does not go with --account or --json");
    if (account_url.empty() && console.silent()) throw UsageError("--quiet would hide the key");
    Client client = server.connect(console);
    const Json answer = present_identity_token(client, server, token_file, account_url);
    console.result(answer,
                   account_url.empty()
                       ? text_of_key(answer)
                       : table({{"Account:", answer.text("account")},
                                {"Lapses:", answer.optional_string("lapses").value_or("never")}}));
    return Exit::success;
  }
};

}  // namespace

Command binding_command() {
  const auto self = std::make_shared<BindingRequest>();
  Options connection = self->server.options();
  std::erase_if(connection, [](const Option& each) { return each.name.starts_with("--account"); });
  return {
      "binding", "Exchange a workload's token for a binding key, for another ACME client",
      Options{{"--identity-token-file", "FILE", "The workload's JWT", &self->token_file, true},
              {"--for", "CLIENT", "Print only what one client needs: certbot, lego or cert-manager",
               &self->program},
              {"--account", "URL", "Make no key, and keep this account from lapsing",
               &self->account_url}} +
          connection + self->console.options(),
      [self] { return self->console.run([&] { return self->run(); }); }};
}

}  // namespace cairn::cli
