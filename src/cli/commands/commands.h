#pragma once

#include "cli/command.h"

namespace cairn::cli {

Command init_command();
Command serve_command();
Command issue_command();
Command renew_command();
Command revoke_command();
Command list_command();
Command account_command();
Command admin_command();
Command issuer_command();

}  // namespace cairn::cli
