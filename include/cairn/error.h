#pragma once

#include <chrono>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#define CAIRN_API __attribute__((visibility("default")))

namespace cairn {

// A problem document from the CA (RFC 8555 6.7). Its text is the CA's, and is not escaped.
struct Problem {
  std::string type;  // "badCSR" for an ACME error, and the whole URI for any other.
  std::string detail;
  int status = 0;
  std::string identifier;  // The name that a subproblem is about.
  std::string instance;    // A page for a person to visit.
  std::vector<Problem> subproblems;
};

// Everything that the library throws, but for what your own solvers and key holders throw.
class CAIRN_API Error : public std::runtime_error {
 public:
  enum class Kind : unsigned char {
    invalid_argument,  // A name, key type or option makes no sense.
    local,             // A file, key, port or command on this machine failed.
    refused,           // The CA said no, and would again.
    unsupported,       // The CA lacks what this request needs.
    unavailable,       // The CA is out of reach, failing, too slow, or asks for a pause.
    untrusted,         // The CA's TLS certificate failed verification.
    protocol,          // The CA's answer is wrong.
    cancelled,
  };

  Error(Kind kind, const std::string& message, Problem problem = {},
        std::chrono::seconds retry_after = {})
      : std::runtime_error(message),
        kind_(kind),
        problem_(std::make_shared<Problem>(std::move(problem))),
        retry_after_(retry_after) {}

  Kind kind() const { return kind_; }
  // Its type is empty unless the CA sent one.
  const Problem& problem() const { return *problem_; }
  // Zero unless the CA asked for a pause.
  std::chrono::seconds retry_after() const { return retry_after_; }

 private:
  Kind kind_;
  std::shared_ptr<const Problem> problem_;
  std::chrono::seconds retry_after_;
};

}  // namespace cairn
