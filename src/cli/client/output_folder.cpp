#include "cli/client/output_folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "cli/client/console.h"

namespace cairn::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view key_name = "key.pem";
constexpr std::array<std::string_view, 4> file_names{key_name, "cert.pem", "chain.pem",
                                                     "fullchain.pem"};

Path link_target(std::string_view name) { return Path(".cairn") / "current" / name; }

bool is_ours(const Path& file) {
  return is_symlink(file) && read_symlink(file) == link_target(file.filename().string());
}

// A server that was given access to the old file keeps it for the new one.
void write_like(const Path& path, ByteView content, const Path& old) {
  const mode_t mode = path.filename() == key_name ? private_file : public_file;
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
    lock_ = wait_for_lock(versions_ / "lock");
  }
  for (const std::string_view name : file_names) {
    if (is_directory(path_ / name))
      throw std::runtime_error(cat((path_ / name).string(), " is a folder"));
  }
  // A copy that followed the links has a real folder here.
  if (const Path current = versions_ / "current"; is_directory(current) && !is_symlink(current)) {
    const Path version = next_version("");
    rename_durably(current, version);
    activate(version);
  }
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  if (exists(versions_ / "1", ignored) || is_symlink(versions_ / "current", ignored)) return;
  fs::remove(versions_ / "lock", ignored);
  fs::remove(versions_, ignored);
  if (created_) fs::remove(path_, ignored);
}

Path OutputFolder::next_version(std::string_view prefix) const {
  int64_t last = 0;
  for (const auto& entry : fs::directory_iterator(versions_)) {
    const std::string name = entry.path().filename();
    if (name.starts_with(prefix))
      last = std::max(last, parse_number(name.substr(prefix.size())).value_or(0));
  }
  return versions_ / cat(prefix, last + 1);
}

void OutputFolder::activate(const Path& version) {
  replace_link(versions_ / "current", version.filename());
}

// Files that Cairn did not write become a version first, so that at each step a name reads as it
// did. That version is never removed.
void OutputFolder::adopt(std::span<const std::string_view> names) {
  const auto foreign = [&](std::string_view name) {
    return exists(path_ / name) && !is_ours(path_ / name);
  };
  if (std::ranges::any_of(names, foreign)) {
    const Path version = next_version("kept-");
    make_folder(version, public_folder);
    for (const std::string_view name : file_names) {
      if (exists(path_ / name)) write_like(version / name, read_file(path_ / name), path_ / name);
    }
    activate(version);
    complain(cat("the files that were in ", path_.string(), " are kept in ", version.string()));
  }
  for (const std::string_view name : names) {
    if (!is_ours(path_ / name)) replace_link(path_ / name, link_target(name));
  }
}

void OutputFolder::replace(const Certificate& certificate, const std::optional<Bytes>& key_file) {
  adopt(std::span(file_names).subspan(key_file ? 0 : 1));
  const Path version = next_version("");
  make_folder(version, public_folder);
  const auto put = [&](std::string_view name, ByteView content) {
    write_like(version / name, content, path_ / name);
  };
  if (key_file) put(key_name, *key_file);
  put("cert.pem", certificate.pem);
  put("chain.pem", certificate.chain_pem);
  put("fullchain.pem", certificate.pem + certificate.chain_pem);
  std::error_code ignored;
  const Path previous = read_symlink(versions_ / "current", ignored);
  activate(version);

  if (!key_file && is_ours(path_ / key_name)) fs::remove(path_ / key_name, ignored);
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

bool is_whole(const Path& folder, const Certificate& certificate, bool with_key) try {
  if (read_file(folder / "cert.pem") != certificate.pem ||
      read_file(folder / "chain.pem") != certificate.chain_pem)
    return false;
  if (!with_key) return true;
  const std::optional<Key> key = parse_unless_encrypted(read_file(folder / key_name));
  return !key || key->public_key() == certificate.public_key;
} catch (const std::runtime_error&) {
  return false;
}

std::optional<Key> parse_unless_encrypted(ByteView content) {
  struct Encrypted {};
  try {
    return Key::parse(content, []() -> std::string { throw Encrypted(); });
  } catch (const Encrypted&) {
    return std::nullopt;
  }
}

}  // namespace cairn::cli
