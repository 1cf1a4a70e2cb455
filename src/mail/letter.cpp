#include "mail/letter.h"

#include <algorithm>
#include <map>

#include "acme/mailbox.h"
#include "base/error.h"
#include "base/handle.h"
#include "mail/dkim.h"
#include "mail/libgmime.h"

namespace cairn::mail {
namespace {

constexpr size_t max_header_size = size_t{64} * 1024;
constexpr int max_part_depth = 8;

template <class Type>
using Owned = Handle<Type, g_object_unref>;

// Null unless the object is of that type.
template <class Type>
Type* as_kind(void* object, GType type) {
  const bool fits = g_type_check_instance_is_a(static_cast<GTypeInstance*>(object), type) != 0;
  return fits ? static_cast<Type*>(object) : nullptr;
}

std::string text_or_empty(const char* text) { return text == nullptr ? "" : text; }

// A signature covers what libopendkim takes for the fields and the body. Programs disagree on a
// bare CR or LF, and on a line that is no field, so with one a forger could show GMime something
// else.
void check_header_lines(ByteView text) {
  const size_t end = text.find("\r\n\r\n");
  if (end == ByteView::npos) throw InputError("it has no body");
  if (end > max_header_size)
    throw InputError(cat("its header is over the limit of ", max_header_size, " bytes"));
  bool first = true;
  for (const std::string& line : split(text.substr(0, end + 1), '\n')) {
    const std::string_view name = std::string_view(line).substr(0, line.find(':'));
    const bool continues = !std::exchange(first, false) &&
                           (line.starts_with(' ') || line.starts_with('\t')) && !trim(line).empty();
    if (line.empty() || line.find('\r') != line.size() - 1 ||
        line.find('\0') != std::string::npos ||
        (!continues && (name.empty() || !std::ranges::all_of(name, is_visible))))
      throw InputError("its header has a line that is not a field");
  }
}

Strings addresses_in(InternetAddressList* list) {
  Strings found;
  for (int i = 0; i < internet_address_list_length(list); ++i) {
    auto* each = as_kind<InternetAddressMailbox>(internet_address_list_get_address(list, i),
                                                 internet_address_mailbox_get_type());
    std::string& address = found.emplace_back();
    if (each == nullptr) continue;
    try {
      address = acme::mailbox_from_text(text_or_empty(internet_address_mailbox_get_addr(each)));
    } catch (const InputError&) {
      address.clear();
    }
  }
  return found;
}

void note_field(const std::string& name, const std::string& value, Letter& letter) {
  const std::string keyword = lower(trim(value.substr(0, value.find_first_of(";("))));
  if (name == "auto-submitted") letter.auto_submitted = keyword;
  letter.from_list = letter.from_list || name.starts_with("list-");
  letter.automatic = letter.automatic || (name == "auto-submitted" && keyword != "no") ||
                     (name == "return-path" && keyword == "<>") ||
                     (name == "precedence" && contains({"bulk", "junk", "auto_reply"}, keyword)) ||
                     name == "x-autoreply" || name == "x-autorespond";
}

// A verifier takes the last of two fields, and a reader the first (RFC 6376 8.15).
void note_fields(GMimeObject* object, std::map<std::string, int>& counts, Letter& letter) {
  GMimeHeaderList* fields = g_mime_object_get_header_list(object);
  for (int i = 0; i < g_mime_header_list_get_count(fields); ++i) {
    GMimeHeader* field = g_mime_header_list_get_header_at(fields, i);
    const std::string name = lower(text_or_empty(g_mime_header_get_name(field)));
    const auto is_it = [&](const std::string& each) { return lower(each) == name; };
    if (++counts[name] > 1 && std::ranges::any_of(challenge_fields(), is_it))
      throw InputError(cat("it has the field ", quote(name), " twice"));
    note_field(name, text_or_empty(g_mime_header_get_value(field)), letter);
  }
}

// A mail that is attached is not looked into.
std::optional<std::string> plain_text_in(GMimeObject* part, int depth) {
  if (part == nullptr || depth > max_part_depth) return std::nullopt;
  if (auto* parts = as_kind<GMimeMultipart>(part, g_mime_multipart_get_type())) {
    for (int i = 0; i < g_mime_multipart_get_count(parts); ++i) {
      if (auto text = plain_text_in(g_mime_multipart_get_part(parts, i), depth + 1)) return text;
    }
    return std::nullopt;
  }
  auto* leaf = as_kind<GMimeTextPart>(part, g_mime_text_part_get_type());
  if (leaf == nullptr || g_mime_part_is_attachment(&leaf->parent_object) != 0 ||
      g_mime_content_type_is_type(g_mime_object_get_content_type(part), "text", "plain") == 0)
    return std::nullopt;
  const Handle<char, g_free> text(g_mime_text_part_get_text(leaf));
  return text_or_empty(text.get());
}

}  // namespace

Letter Letter::parse(ByteView text) {
  if (text.size() > max_size) throw InputError(cat("it is over the limit of ", max_size, " bytes"));
  check_header_lines(text);
  [[maybe_unused]] static const bool started = (g_mime_init(), true);
  const Owned<GMimeStream> stream(g_mime_stream_mem_new_with_buffer(text.data(), text.size()));
  const Owned<GMimeParser> parser(g_mime_parser_new_with_stream(stream.get()));
  const Owned<GMimeMessage> message(g_mime_parser_construct_message(parser.get(), nullptr));
  if (!message) throw InputError("it is not a mail");

  Letter letter{addresses_in(g_mime_message_get_from(message.get())),
                addresses_in(g_mime_message_get_to(message.get())),
                addresses_in(g_mime_message_get_reply_to(message.get())),
                text_or_empty(g_mime_message_get_subject(message.get())),
                text_or_empty(g_mime_message_get_message_id(message.get()))};
  if (GDateTime* date = g_mime_message_get_date(message.get()))
    letter.date = Time(Seconds(g_date_time_to_unix(date)));
  std::map<std::string, int> counts;
  note_fields(&message->parent_object, counts, letter);
  // GMime keeps the fields that start with "Content-" with the body.
  if (GMimeObject* body = g_mime_message_get_mime_part(message.get())) {
    note_fields(body, counts, letter);
    GMimeContentType* type = g_mime_object_get_content_type(body);
    if (g_mime_content_type_is_type(type, "multipart", "report") != 0) letter.automatic = true;
    letter.text = plain_text_in(body, 0).value_or("");
  }
  return letter;
}

}  // namespace cairn::mail
