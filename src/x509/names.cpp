#include "x509/names.h"

#include "base/encoding.h"
#include "base/error.h"

namespace cairn::x509 {
namespace {

constexpr uint8_t email_tag = der::tag::context(1);
constexpr uint8_t dns_tag = der::tag::context(2);
constexpr uint8_t uri_tag = der::tag::context(6);
constexpr uint8_t ip_tag = der::tag::context(7);
constexpr std::string_view common_name_oid = "2.5.4.3";

Bytes attribute(std::string_view oid, const std::string& value,
                uint8_t tag = der::tag::utf8_string) {
  if (value.empty()) return {};
  return der::element(der::tag::set, der::sequence(der::oid(oid), der::element(tag, value)));
}

}  // namespace

AltNames AltNames::parse(ByteView der) {
  AltNames names;
  for (der::Reader list = der::open(der); !list.done();) {
    const der::Element name = list.any();
    if (name.tag == dns_tag) {
      names.dns.emplace_back(name.content);
    } else if (name.tag == ip_tag) {
      const auto address = IpAddress::from_bytes(name.content);
      if (!address) throw InputError("an IP address has neither 4 nor 16 bytes");
      names.ips.push_back(*address);
    } else if (name.tag == email_tag || name.tag == uri_tag) {
      names.others.push_back(
          cat(name.tag == uri_tag ? "URI " : "e-mail address ", quote(name.content)));
    } else {
      names.others.push_back(cat("a name of kind ", name.tag & 0x1f));
    }
  }
  return names;
}

Bytes AltNames::encode() const {
  Bytes list;
  for (const std::string& name : dns) list += der::element(dns_tag, name);
  for (const IpAddress& address : ips) list += der::element(ip_tag, address.bytes());
  return der::sequence(list);
}

Bytes Subject::encode() const {
  return der::sequence(attribute("2.5.4.6", country, der::tag::printable_string),
                       attribute("2.5.4.8", province), attribute("2.5.4.7", locality),
                       attribute("2.5.4.10", organization), attribute("2.5.4.11", unit),
                       attribute(common_name_oid, common_name));
}

Strings common_names(ByteView name) {
  Strings found;
  for (der::Reader parts = der::open(name); !parts.done();) {
    for (der::Reader attributes = parts.enter(der::tag::set); !attributes.done();) {
      der::Reader fields = attributes.enter();
      const std::string oid = fields.oid();
      const der::Element value = fields.any();
      fields.finish();
      if (oid != common_name_oid) continue;
      found.push_back(value.tag == der::tag::bmp_string
                          ? decode_text(cat("\xfe\xff", value.content))
                          : std::string(value.content));
    }
  }
  return found;
}

}  // namespace cairn::x509
