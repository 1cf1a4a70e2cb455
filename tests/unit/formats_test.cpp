#include <rapidcheck.h>

#include "acme/challenges.h"
#include "base/encoding.h"
#include "base/json.h"
#include "base/time.h"
#include "crypto/der.h"
#include "support.h"
#include "x509/certificate.h"

namespace cairn::test {
namespace {

TEST(Base64, RoundTrips) {
  EXPECT_TRUE(rc::check([](const std::string& bytes) {
    RC_ASSERT(from_base64url(to_base64url(bytes), "it") == bytes);
    RC_ASSERT(from_pem(to_pem("X", bytes), "X").at(0) == bytes);
    RC_ASSERT(from_hex(to_hex(bytes)) == bytes);
  }));
}

TEST(Base64, HasOneSpelling) {
  EXPECT_EQ(to_base64url("\xfb\xff"), "-_8");
  const auto error = [](const char* text) { return error_of([&] { from_base64url(text, "it"); }); };
  EXPECT_EQ(error("-_8="), "it is not base64url: it has \"=\" padding, which must be stripped");
  EXPECT_EQ(error("+/8"), "it is not base64url: it has the character \"+\"");
  EXPECT_EQ(error("-_9"), "it is not base64url: its last character has stray bits");
  EXPECT_EQ(error("AAAAA"), "it is not base64url: its length is impossible");
}

TEST(Json, RoundTrips) {
  const std::string text =
      R"({"a":[1,-2,1.5e3,18446744073709551615,true,null,{},[]],"\u0000\"\\":"é"})";
  EXPECT_EQ(Json::parse(Json::parse(text, "it").pretty(), "it").compact(), text);
  EXPECT_TRUE(rc::check([](const std::string& bytes) {
    const std::string ascii = printable(bytes) + "\n\x1f";
    RC_ASSERT(Json::parse(Json(ascii).compact(), "it").as_string("it") == ascii);
  }));
}

TEST(Json, FindsRepeatedNamesHoweverTheyAreSpelled) {
  EXPECT_EQ(error_of([] { Json::parse(R"([{"x":{"a":1,"b":2,"\u0061":3}}])", "it"); }),
            "it has the member \"a\" twice");
}

TEST(Time, ReadsRfc3339) {
  const auto canonical = [](const char* text) { return to_rfc3339(parse_rfc3339(text, "it")); };
  EXPECT_EQ(canonical("2016-01-01T00:04:00.99+04:00"), "2015-12-31T20:04:00Z");
  EXPECT_EQ(canonical("2024-02-29t23:59:60z"), "2024-03-01T00:00:00Z");
  for (const char* bad : {"", "2023-02-29T00:00:00Z", "2024-01-01T24:00:00Z", "2024-01-01T00:00:00",
                          "2024-01-01T00:00:00.Z", "2024-01-01"}) {
    EXPECT_TRUE(error_of([&] { canonical(bad); }).starts_with("it is not an RFC 3339 time")) << bad;
  }
}

TEST(Der, RoundTrips) {
  EXPECT_TRUE(rc::check([](const std::string& bytes, uint8_t repeats, uint32_t arc) {
    const Bytes content = join(Strings(repeats, bytes), "");
    RC_ASSERT(der::Reader(der::octet_string(content)).any().content == content);
    RC_ASSERT(der::Reader(der::unsigned_integer(bytes)).unsigned_integer() ==
              der::without_leading_zeros(bytes));
    RC_ASSERT(der::Reader(der::oid(cat("2.999.", arc))).oid() == cat("2.999.", arc));
  }));
}

TEST(Der, RefusesBer) {
  const std::vector<std::pair<const char*, const char*>> cases{
      {"308103020101", "a length is not in its shortest form"},
      {"30800201010000", "a length is indefinite"},
      {"300302010100", "there are trailing bytes"},
      {"300402020001", "an integer is not in its shortest form"},
      {"3003020180", "an integer is empty or negative"},
      {"3084ffffffff", "it ends early"},
      {"3100", "expected tag 0x30, found 0x31"}};
  for (const auto& entry : cases) {
    EXPECT_EQ(error_of([&] { der::open(from_hex(entry.first)).unsigned_integer(); }),
              cat("not DER: ", entry.second));
  }
}

TEST(Certificate, DatesChangeFormIn2050) {
  EXPECT_EQ(x509::encode_time(parse_rfc3339("2049-12-31T23:59:59Z", "it")),
            "\x17\x0d"
            "491231235959Z");
  EXPECT_EQ(x509::encode_time(parse_rfc3339("2050-01-01T00:00:00Z", "it")),
            "\x18\x0f"
            "20500101000000Z");
}

TEST(Identifier, TakesWhatPeopleType) {
  const std::vector<std::pair<const char*, const char*>> cases{
      {" WWW.Example.COM. ", "www.example.com"},
      {"*.BÜCHER.example", "*.xn--bcher-kva.example"},
      {"例え。example", "xn--r8jz45g.example"},
      {"[2001:DB8:0::1]", "2001:db8::1"},
      {"::ffff:192.0.2.1", "192.0.2.1"}};
  for (const auto& [typed, value] : cases)
    EXPECT_EQ(acme::Identifier::from_text(typed).value(), value);
}

TEST(Challenges, TheDraftsExampleOfDnsAccount01) {
  EXPECT_EQ(acme::dns_record_name("dns-account-01", acme::Identifier::from_text("example.org"),
                                  "https://example.com/acme/acct/ExampleAccount"),
            "_ujmmovf2vn55tgye._acme-challenge.example.org");
}

TEST(Text, StaysText) {
  EXPECT_EQ(quote("a\n\xff"), R"("a\x0a\xff")");
  EXPECT_EQ(shell_word("it's $x"), R"('it'\''s $x')");
  EXPECT_EQ(decode_text(from_hex("fffe6100e9003dd800de")), "aé😀");
}

}  // namespace
}  // namespace cairn::test
