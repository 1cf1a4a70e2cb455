// Gets an ML-KEM certificate step by step, for a key that a holder of our own keeps, and prints it.
//
//   steps DIRECTORY_URL ROOT_PEM NAME WEBROOT
#include <cairn/client.h>

#include <fstream>
#include <iostream>
#include <sstream>

namespace {

// Stands for a device that never gives its key away.
class Device : public cairn::KeyHolder {
 public:
  std::string public_key() const override { return key_.public_key(); }
  std::string decapsulate(std::string_view ciphertext) const override {
    return key_.decapsulate(ciphertext);
  }

 private:
  cairn::Key key_ = cairn::Key::generate("ml-kem-768");
};

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 5) {
    std::cerr << "usage: steps DIRECTORY_URL ROOT_PEM NAME WEBROOT\n";
    return 2;
  }
  std::ostringstream root;
  root << std::ifstream(argv[2]).rdbuf();
  const auto solver = cairn::webroot_solver(argv[4]);
  const Device device;

  cairn::Client client({.directory_url = argv[1], .trusted_pem = root.str()});
  client.register_account(std::make_shared<cairn::Key>(cairn::Key::generate("ml-dsa-44")));
  cairn::Order order =
      client.new_order({.names = {argv[3]}, .proof = cairn::Proof::pop_01}, device);

  std::vector<cairn::ChallengeTask> tasks;
  for (const std::string& url : order.authorization_urls) {
    const cairn::Authorization authorization = client.authorization(url);
    for (const cairn::Challenge& challenge : authorization.challenges) {
      if (challenge.type == "pop-01") client.prove(order, challenge, device);
      if (challenge.type != solver->type()) continue;
      solver->present(tasks.emplace_back(client.task_for(authorization, challenge)));
      client.respond(challenge);
    }
  }
  order = client.wait(order);
  for (const cairn::ChallengeTask& task : tasks) solver->clean_up(task);

  order = client.wait(client.finalize(order, device));
  const cairn::Certificate certificate = client.download(order, device);
  std::cout << certificate.pem << certificate.chain_pem;
} catch (const cairn::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
