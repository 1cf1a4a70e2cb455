#pragma once

#include <span>

#include "base/file.h"
#include "cairn/key.h"
#include "cairn/objects.h"

namespace cairn::cli {

// A folder with key.pem, cert.pem, chain.pem and fullchain.pem. Each is a link through
// .cairn/current, so one rename replaces them all. The set before it stays in .cairn/. The folder
// is locked while this exists.
class OutputFolder {
 public:
  explicit OutputFolder(Path path);
  // Leaves nothing behind in a folder that never got a certificate.
  ~OutputFolder();

  // Without `key_file`, the key is kept elsewhere.
  void replace(const Certificate& certificate, const std::optional<Bytes>& key_file);

 private:
  Path next_version(std::string_view prefix) const;
  void activate(const Path& version);
  void adopt(std::span<const std::string_view> names);

  Path path_;
  Path versions_;
  bool created_;
  Descriptor lock_;
};

// None when the folder has no certificate.
std::optional<Certificate> read_certificate(const Path& folder);
// Whether the other files go with that certificate. An encrypted key is taken on trust.
bool is_whole(const Path& folder, const Certificate& certificate, bool with_key);
std::optional<Key> parse_unless_encrypted(ByteView content);

}  // namespace cairn::cli
