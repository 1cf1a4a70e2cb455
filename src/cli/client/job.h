#pragma once

#include "base/time.h"
#include "cli/client/output_folder.h"
#include "cli/client/solver_settings.h"

namespace cairn::cli {

// All that it takes to get one certificate, now and at each renewal. It is stored in
// STATE/certificates/, not in the output folder: it names commands, and other users may be able to
// write there.
struct Job {
  Strings names;
  std::string out;
  std::string key_type;
  std::string proof;
  std::string profile;
  std::string deploy_hook;
  ServerSettings server;
  KeySettings key;
  SolverSettings solver;
  std::string working_folder;  // Relative paths and commands start here.
  bool deploy_due = false;     // The hook has yet to succeed for the current certificate.

  std::string advice;  // From renewal information: a serial, a space, and the time chosen for it.
  std::string revoked_serial;  // The last that `cairn revoke` revoked.

  Options options();

  static std::vector<Path> stored(const StateSettings& state);
  static Job load(const Path& record);
  Path record(const StateSettings& state) const;
  void save(const StateSettings& state);
  // Whether `word` is its folder, or one of its names.
  bool answers_to(const std::string& word) const;
  bool depends_on_working_folder() const;

  struct Standing {
    std::string_view
        state;  // "current", or why it is due: "due", "expired", "revoked", "damaged" or "missing".
    std::optional<Certificate> certificate;
  };
  Standing standing() const;
  // As the CA advised, or else when two thirds of its life have passed.
  Time renewal_time(const Certificate& certificate) const;
  // Asks the CA for renewal information. Getting none is no failure.
  void seek_advice(const Certificate& certificate, const StateSettings& state,
                   const Console& console);

  // Gets the certificate, stores it and the job, and leaves the hook due.
  Certificate issue(OutputFolder& folder, const StateSettings& state,
                    const RegistrationSettings* registration, const Console& console);
  // Runs the hook, if it is due.
  void deploy(const StateSettings& state);
};

Json describe(const Job& job, const Certificate& certificate);

}  // namespace cairn::cli
