#pragma once

#include <unbound.h>

#include "base/deferred.h"

// The functions of libunbound, which is loaded at their first use.
namespace cairn::validation {

CAIRN_DEFER(unbound, ub_ctx_add_ta);
CAIRN_DEFER(unbound, ub_ctx_async);
CAIRN_DEFER(unbound, ub_ctx_create);
CAIRN_DEFER(unbound, ub_ctx_debugout);
CAIRN_DEFER(unbound, ub_ctx_delete);
CAIRN_DEFER(unbound, ub_ctx_set_fwd);
CAIRN_DEFER(unbound, ub_ctx_set_option);
CAIRN_DEFER(unbound, ub_ctx_zone_remove);
CAIRN_DEFER(unbound, ub_fd);
CAIRN_DEFER(unbound, ub_process);
CAIRN_DEFER(unbound, ub_resolve_async);
CAIRN_DEFER(unbound, ub_resolve_free);
CAIRN_DEFER(unbound, ub_strerror);

}  // namespace cairn::validation
