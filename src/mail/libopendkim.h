#pragma once

// libopendkim's header uses C's name for bool, which standard C++ lacks.
#ifndef _Bool
#define _Bool bool
#endif
#include <dkim.h>

#include "base/deferred.h"

// The functions of libopendkim, which is loaded at their first use.
namespace cairn::mail {

CAIRN_DEFER(opendkim, dkim_chunk);
CAIRN_DEFER(opendkim, dkim_close);
CAIRN_DEFER(opendkim, dkim_eom);
CAIRN_DEFER(opendkim, dkim_free);
CAIRN_DEFER(opendkim, dkim_get_user_context);
CAIRN_DEFER(opendkim, dkim_getresultstr);
CAIRN_DEFER(opendkim, dkim_getsighdr_d);
CAIRN_DEFER(opendkim, dkim_getsiglist);
CAIRN_DEFER(opendkim, dkim_init);
CAIRN_DEFER(opendkim, dkim_options);
CAIRN_DEFER(opendkim, dkim_set_key_lookup);
CAIRN_DEFER(opendkim, dkim_set_user_context);
CAIRN_DEFER(opendkim, dkim_sig_getbh);
CAIRN_DEFER(opendkim, dkim_sig_getcanonlen);
CAIRN_DEFER(opendkim, dkim_sig_getdomain);
CAIRN_DEFER(opendkim, dkim_sig_geterror);
CAIRN_DEFER(opendkim, dkim_sig_geterrorstr);
CAIRN_DEFER(opendkim, dkim_sig_getflags);
CAIRN_DEFER(opendkim, dkim_sig_getselector);
CAIRN_DEFER(opendkim, dkim_sig_getsignalg);
CAIRN_DEFER(opendkim, dkim_sig_gettagvalue);
CAIRN_DEFER(opendkim, dkim_sign);
CAIRN_DEFER(opendkim, dkim_verify);

}  // namespace cairn::mail
