#pragma once

#include <curl/curl.h>

#include "base/deferred.h"

// The functions of libcurl, which is loaded at their first use.
namespace cairn::mail {

CAIRN_DEFER(curl, curl_easy_cleanup);
CAIRN_DEFER(curl, curl_easy_init);
CAIRN_DEFER(curl, curl_easy_perform);
CAIRN_DEFER(curl, curl_easy_setopt);
CAIRN_DEFER(curl, curl_easy_strerror);
CAIRN_DEFER(curl, curl_global_init);
CAIRN_DEFER(curl, curl_slist_append);
CAIRN_DEFER(curl, curl_slist_free_all);

}  // namespace cairn::mail
