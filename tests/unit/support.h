#pragma once

#include <gtest/gtest.h>

#include <cstdlib>

#include "base/file.h"

namespace cairn::test {

// The message of what `work` throws, or "no error".
template <class Work>
std::string error_of(const Work& work) {
  try {
    work();
  } catch (const std::exception& error) {
    return error.what();
  }
  return "no error";
}

class Folder {
 public:
  Folder() {
    std::string pattern = std::filesystem::temp_directory_path() / "cairn-test-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) throw_file_error("make", pattern);
    path = pattern;
  }
  Folder(const Folder&) = delete;
  ~Folder() { remove_all(path); }

  Path path;
};

}  // namespace cairn::test
