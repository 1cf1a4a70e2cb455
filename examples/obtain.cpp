// Gets a certificate in one call, and prints it after its key.
//
//   obtain DIRECTORY_URL ROOT_PEM NAME KEY_TYPE WEBROOT
#include <cairn/client.h>

#include <fstream>
#include <iostream>
#include <sstream>

int main(int argc, char** argv) try {
  if (argc != 6) {
    std::cerr << "usage: obtain DIRECTORY_URL ROOT_PEM NAME KEY_TYPE WEBROOT\n";
    return 2;
  }
  std::ostringstream root;
  root << std::ifstream(argv[2]).rdbuf();

  cairn::Client client({.directory_url = argv[1], .trusted_pem = root.str()});
  client.register_account(std::make_shared<cairn::Key>(cairn::Key::generate("p256")));
  const cairn::Key key = cairn::Key::generate(argv[4]);
  const cairn::Certificate certificate =
      client.obtain({.names = {argv[3]}}, key, {cairn::webroot_solver(argv[5])});
  std::cout << key.pem() << certificate.pem << certificate.chain_pem;
} catch (const cairn::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
