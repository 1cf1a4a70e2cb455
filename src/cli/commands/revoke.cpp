#include "acme/reasons.h"
#include "base/error.h"
#include "cli/client/account_store.h"
#include "cli/client/job.h"
#include "cli/commands/commands.h"
#include "crypto/pkcs11.h"

namespace cairn::cli {
namespace {

namespace fs = std::filesystem;

struct Revoke {
  std::string target;
  std::string reason;
  std::string profile;
  ServerSettings server;
  KeySettings key;
  RegistrationSettings registration;
  StateSettings state;
  Console console;

  // The job that `target` belongs to, which knows the CA.
  std::optional<Job> find_job() const {
    const bool is_file = fs::is_regular_file(target);
    return Job::find(state, is_file ? fs::absolute(target).parent_path().string() : target);
  }

  Certificate find_certificate(const std::optional<Job>& job) const {
    if (fs::is_regular_file(target)) {
      std::function<std::string()> passphrase;
      if (!key.passphrase_file.empty())
        passphrase = [&] { return config::read_first_line(key.passphrase_file); };
      return Certificate::parse(config::read_leaf(target, passphrase));
    }
    auto certificate = read_certificate(job ? job->out : target);
    if (!certificate)
      throw UsageError(cat(quote(target), " is not a certificate's file, folder or name"));
    return std::move(*certificate);
  }

  void use_server_of(const Job& job) {
    if (!server.url.empty() && server.url != job.server.url) return;
    const auto fill = [&](std::string& mine, const std::string& stored) {
      if (mine.empty() && !stored.empty())
        mine =
            crypto::is_pkcs11_uri(stored) ? stored : (Path(job.working_folder) / stored).string();
    };
    server.url = job.server.url;
    fill(server.ca_file, job.server.ca_file);
    fill(server.account_key, job.server.account_key);
    fill(server.account_passphrase_file, job.server.account_passphrase_file);
  }

  RevocationReason choose_reason(bool by_proof) const try {
    if (reason.empty())
      return by_proof ? RevocationReason::key_compromise : RevocationReason::unspecified;
    return static_cast<RevocationReason>(acme::parse_reason(reason));
  } catch (const InputError& error) {
    throw UsageError(error.what());
  }

  Exit run() {
    const std::optional<Job> job = find_job();
    const Certificate certificate = find_certificate(job);
    if (job) use_server_of(*job);
    const auto holder = key.given() ? key.open() : nullptr;
    const bool by_proof = holder && revokes_by_proof(*holder);
    const RevocationReason code = choose_reason(by_proof);
    Client client = server.connect(console);
    if (holder) {
      if (by_proof && client.directory().pop_revocation)
        AccountStore(client, state, server).find_or_create(registration);
      client.revoke_with_key(certificate, *holder, code, profile);
    } else {
      AccountStore(client, state, server).require();
      client.revoke(certificate, code);
    }
    const std::string outlook = Job::note_revocation(state, certificate, code);
    console.result(Json::Object{{"serial", certificate.serial},
                                {"names", certificate.names},
                                {"reason", acme::reason_name(static_cast<int>(code))}},
                   cat("Revoked ", certificate.serial, ", for ", printable(join(certificate.names)),
                       ".\n", outlook));
    return Exit::success;
  }
};

}  // namespace

Command revoke_command() {
  const auto self = std::make_shared<Revoke>();
  return {
      "revoke", "Revoke a certificate, as its account or with its key",
      Options{
          {"CERTIFICATE", "", "Its file, its folder, or one of its names", &self->target, true},
          {"--reason", "REASON", join(acme::reason_names()), &self->reason},
          {"--profile", "NAME", "For the order that carries a KEM key's proof", &self->profile}} +
          self->key.options() + self->server.options() + self->registration.options() +
          self->state.options() + self->console.options(),
      [self] { return self->console.run([&] { return self->run(); }); }};
}

}  // namespace cairn::cli
