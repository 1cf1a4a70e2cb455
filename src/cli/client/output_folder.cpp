#include "cli/client/output_folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace cairn::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::array file_names{"key.pem", "cert.pem", "chain.pem", "fullchain.pem"};

Path link_target(std::string_view name) { return Path(".cairn") / "current" / name; }

bool is_ours(const Path& file) {
  return is_symlink(file) && read_symlink(file) == link_target(file.filename().string());
}

// A server that was given access to the old file keeps it for the new one.
void write_like(const Path& path, ByteView content, const Path& old, mode_t mode) {
  struct stat before{};
  const bool known = stat(old.c_str(), &before) == 0;
  write_file(path, content, mode);
  if (known && chown(path.c_str(), before.st_uid, before.st_gid) == 0)
    chmod(path.c_str(), mode | (before.st_mode & S_IRGRP));
}

}  // namespace

OutputFolder::OutputFolder(Path path)
    : path_(std::move(path)), versions_(path_ / ".cairn"), created_(!exists(path_)) {
  // The run that held the lock may have removed the folder.
  struct stat held{};
  while (!lock_ || fstat(lock_.get(), &held) != 0 || held.st_nlink == 0) {
    make_folder(versions_, public_folder);
    lock_ = lock_file(versions_ / "lock");
  }
  for (const char* name : file_names) {
    if (is_directory(path_ / name))
      throw std::runtime_error(cat((path_ / name).string(), " is a folder"));
  }
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  if (exists(versions_ / "1", ignored) || is_symlink(versions_ / "current", ignored)) return;
  fs::remove(versions_ / "lock", ignored);
  fs::remove(versions_, ignored);
  if (created_) fs::remove(path_, ignored);
}

Path OutputFolder::start_version() {
  int64_t last = 0;
  for (const auto& entry : fs::directory_iterator(versions_))
    last = std::max(last, parse_number(entry.path().filename().string()).value_or(0));
  Path version = versions_ / std::to_string(last + 1);
  make_folder(version, public_folder);
  return version;
}

void OutputFolder::activate(const Path& version) {
  replace_link(versions_ / "current", version.filename());
}

// Files from another client become a version first, so that at each step a name reads as it did.
void OutputFolder::adopt_plain_files() {
  const auto foreign = [&](const char* name) {
    return exists(path_ / name) && !is_ours(path_ / name);
  };
  if (std::ranges::any_of(file_names, foreign)) {
    const Path version = start_version();
    for (const std::string_view name : file_names) {
      if (exists(path_ / name))
        write_like(version / name, read_file(path_ / name), path_ / name,
                   name == "key.pem" ? private_file : public_file);
    }
    activate(version);
  }
  for (const char* name : file_names) {
    if (!is_ours(path_ / name)) replace_link(path_ / name, link_target(name));
  }
}

void OutputFolder::replace(const Certificate& certificate, const std::optional<Bytes>& key_file) {
  adopt_plain_files();
  const Path version = start_version();
  const auto put = [&](const char* name, ByteView content, mode_t mode) {
    write_like(version / name, content, path_ / name, mode);
  };
  if (key_file) put("key.pem", *key_file, private_file);
  put("cert.pem", certificate.pem, public_file);
  put("chain.pem", certificate.chain_pem, public_file);
  put("fullchain.pem", certificate.pem + certificate.chain_pem, public_file);
  std::error_code ignored;
  const Path previous = read_symlink(versions_ / "current", ignored);
  activate(version);

  if (!key_file) fs::remove(path_ / "key.pem", ignored);
  for (const auto& entry : fs::directory_iterator(versions_)) {
    const Path name = entry.path().filename();
    if (parse_number(name.string()) && name != previous && name != version.filename())
      remove_all(entry.path(), ignored);
  }
}

std::optional<Certificate> read_certificate(const Path& folder) {
  const Path path = folder / "fullchain.pem";
  if (!exists(path)) return std::nullopt;
  try {
    return Certificate::parse(read_file(path));
  } catch (const Error& error) {
    throw Error(error.kind(), cat(path.string(), ": ", error.what()));
  }
}

}  // namespace cairn::cli
