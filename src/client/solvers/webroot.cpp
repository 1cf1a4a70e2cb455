#include "acme/challenges.h"
#include "base/file.h"
#include "cairn/solver.h"
#include "client/errors.h"

namespace cairn {
namespace {

using client::failing_as;
using client::Kind;

class WebrootSolver : public Solver {
 public:
  explicit WebrootSolver(const Path& root) : folder_(root / acme::http_challenge_path.substr(1)) {
    std::error_code ignored;
    if (!is_directory(root, ignored))
      throw Error(Kind::local, cat("the webroot ", root.string(), " is not a folder"));
  }

  std::string type() const override { return std::string(acme::http_01); }

  void present(const ChallengeTask& task) override {
    failing_as(Kind::local, [&] {
      make_folder(folder_, public_folder);
      write_file(folder_ / task.token, task.key_authorization, public_file);
    });
  }

  void clean_up(const ChallengeTask& task) override {
    failing_as(Kind::local, [&] { std::filesystem::remove(folder_ / task.token); });
  }

 private:
  Path folder_;
};

}  // namespace

std::shared_ptr<Solver> webroot_solver(const std::string& folder) {
  return std::make_shared<WebrootSolver>(folder);
}

}  // namespace cairn
