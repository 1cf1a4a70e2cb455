#include "api/acme/nonces.h"
#include "base/encoding.h"
#include "net/http.h"
#include "support.h"
#include "validation/address_guard.h"

namespace cairn::test {
namespace {

bool allows(const validation::AddressGuard& guard, const char* address) {
  return guard.objection(IpAddress::parse(address).value()).empty();
}

TEST(AddressGuard, ByDefault) {
  for (const bool loopback : {false, true}) {
    const validation::AddressGuard guard{.loopback = loopback};
    for (const char* address :
         {"192.0.2.1", "10.0.0.1", "192.168.1.1", "2001:db8::1", "fd00::1", "64:ff9b::c000:201"}) {
      EXPECT_TRUE(allows(guard, address)) << address;
    }
    for (const char* address :
         {"169.254.0.1", "::ffff:169.254.0.1", "64:ff9b::a9fe:1",
          "2002:a9fe:1::", "64:ff9b::7f00:1", "fe80::1", "febf::1", "224.0.0.1", "ff02::1",
          "0.0.0.0", "0.1.2.3", "::", "::127.0.0.1", "255.255.255.255", "fd00:ec2::254"}) {
      EXPECT_FALSE(allows(guard, address)) << address;
    }
    for (const char* address : {"127.0.0.1", "127.255.0.1", "::1", "::ffff:127.0.0.1"})
      EXPECT_EQ(allows(guard, address), loopback) << address;
  }
}

TEST(AddressGuard, WithAList) {
  const validation::AddressGuard guard{{Network::parse("10.128.0.0/9"), Network::parse("::1")},
                                       true};
  for (const char* address : {"10.128.0.0", "10.255.255.255", "::ffff:10.200.0.1", "::1"})
    EXPECT_TRUE(allows(guard, address)) << address;
  for (const char* address : {"10.127.255.255", "11.128.0.0", "127.0.0.1", "a80::"})
    EXPECT_FALSE(allows(guard, address)) << address;
}

TEST(Nonces, AreGoodOnceWithinTheirWindow) {
  api::LocalNonces nonces(8);
  std::vector<Bytes> issued;
  for (int i = 0; i < 20; ++i) issued.push_back(from_base64url(nonces.issue(), "it"));
  for (size_t i = 0; i < issued.size(); ++i) {
    EXPECT_FALSE(api::LocalNonces(8).redeem(issued[i]));
    EXPECT_EQ(nonces.redeem(issued[i]), i >= 12) << i;
    EXPECT_FALSE(nonces.redeem(issued[i]));
  }
}

TEST(Headers, CannotBeSplit) {
  net::Headers headers;
  headers.add("Location", "x\r\nSet-Cookie: y");
  std::string text;
  headers.write(text);
  EXPECT_EQ(text, "Location: x  Set-Cookie: y\r\n");
}

}  // namespace
}  // namespace cairn::test
