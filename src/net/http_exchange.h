#pragma once

#include "net/http_parser.h"
#include "net/stream.h"

namespace cairn::net {

// One request and its answer, on a stream that outlives it.
class HttpExchange {
 public:
  HttpExchange(Stream& stream, size_t max_body) : stream_(stream), max_body_(max_body) {}

  // A failure never quotes the answer.
  void start(const Request& request, Stream::Done done);

  Response& response() { return parser_->message(); }
  bool heard_anything() const { return parser_->started(); }
  bool has_headers() const { return parser_->has_headers(); }
  bool keep_alive() const { return parser_->keep_alive(); }

 private:
  bool consume(ByteView data);
  void conclude(const Failure& failure);

  Stream& stream_;
  size_t max_body_;
  bool head_ = false;
  int interim_answers_ = 0;
  std::unique_ptr<HttpParser<Response>> parser_;
  Stream::Done done_;
};

}  // namespace cairn::net
