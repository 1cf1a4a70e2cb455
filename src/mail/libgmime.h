#pragma once

#include <gmime/gmime.h>

#include "base/deferred.h"

// The functions of GMime, and of GLib beneath it, which is loaded at their first use.
namespace cairn::mail {

CAIRN_DEFER(gmime, g_date_time_to_unix);
CAIRN_DEFER(gmime, g_free);
CAIRN_DEFER(gmime, g_mime_content_type_is_type);
CAIRN_DEFER(gmime, g_mime_header_get_name);
CAIRN_DEFER(gmime, g_mime_header_get_value);
CAIRN_DEFER(gmime, g_mime_header_list_get_count);
CAIRN_DEFER(gmime, g_mime_header_list_get_header_at);
CAIRN_DEFER(gmime, g_mime_init);
CAIRN_DEFER(gmime, g_mime_message_get_date);
CAIRN_DEFER(gmime, g_mime_message_get_from);
CAIRN_DEFER(gmime, g_mime_message_get_message_id);
CAIRN_DEFER(gmime, g_mime_message_get_mime_part);
CAIRN_DEFER(gmime, g_mime_message_get_reply_to);
CAIRN_DEFER(gmime, g_mime_message_get_subject);
CAIRN_DEFER(gmime, g_mime_message_get_to);
CAIRN_DEFER(gmime, g_mime_multipart_get_count);
CAIRN_DEFER(gmime, g_mime_multipart_get_part);
CAIRN_DEFER(gmime, g_mime_multipart_get_type);
CAIRN_DEFER(gmime, g_mime_object_get_content_type);
CAIRN_DEFER(gmime, g_mime_object_get_header_list);
CAIRN_DEFER(gmime, g_mime_parser_construct_message);
CAIRN_DEFER(gmime, g_mime_parser_new_with_stream);
CAIRN_DEFER(gmime, g_mime_part_is_attachment);
CAIRN_DEFER(gmime, g_mime_stream_mem_new_with_buffer);
CAIRN_DEFER(gmime, g_mime_text_part_get_text);
CAIRN_DEFER(gmime, g_mime_text_part_get_type);
CAIRN_DEFER(gmime, g_object_unref);
CAIRN_DEFER(gmime, g_type_check_instance_is_a);
CAIRN_DEFER(gmime, internet_address_list_get_address);
CAIRN_DEFER(gmime, internet_address_list_length);
CAIRN_DEFER(gmime, internet_address_mailbox_get_addr);
CAIRN_DEFER(gmime, internet_address_mailbox_get_type);

}  // namespace cairn::mail
