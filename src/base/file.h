#pragma once

#include <sys/types.h>

#include <filesystem>
#include <utility>

#include "base/text.h"

namespace cairn {

using Path = std::filesystem::path;

constexpr mode_t private_file = 0600;
constexpr mode_t public_file = 0644;
constexpr mode_t private_folder = 0700;
constexpr mode_t public_folder = 0755;
constexpr size_t max_file_size = size_t{1} << 20;

// Throws std::system_error for errno: "cannot ACTION PATH: reason".
[[noreturn]] void throw_file_error(std::string_view action, const Path& path);

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

Bytes read_file(const Path& path, size_t limit = max_file_size);
// See decode_text.
std::string read_text_file(const Path& path);

// After a crash the file is whole, old or new. `mode` holds whatever the umask.
void write_file(const Path& path, ByteView content, mode_t mode);
// Makes `link` a symbolic link to `target` in one step, whatever it was.
void replace_link(const Path& link, const Path& target);
void rename_durably(const Path& from, const Path& to);
// Missing parents are made too, with the same mode. Folders that exist keep theirs.
void make_folder(const Path& path, mode_t mode);

// Held until the descriptor closes. Gives none when another process has the lock.
Descriptor try_lock_file(const Path& path);

}  // namespace cairn
