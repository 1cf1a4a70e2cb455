#pragma once

#include <tss2/tss2_esys.h>
#include <tss2/tss2_rc.h>
#include <tss2/tss2_tctildr.h>

#include "base/deferred.h"

// The functions of tpm2-tss, which is loaded at their first use.
namespace cairn::client {

CAIRN_DEFER(tss2_esys, Esys_ActivateCredential);
CAIRN_DEFER(tss2_esys, Esys_Certify);
CAIRN_DEFER(tss2_esys, Esys_CreatePrimary);
CAIRN_DEFER(tss2_esys, Esys_EvictControl);
CAIRN_DEFER(tss2_esys, Esys_Finalize);
CAIRN_DEFER(tss2_esys, Esys_FlushContext);
CAIRN_DEFER(tss2_esys, Esys_Free);
CAIRN_DEFER(tss2_esys, Esys_GetCapability);
CAIRN_DEFER(tss2_esys, Esys_Initialize);
CAIRN_DEFER(tss2_esys, Esys_NV_Read);
CAIRN_DEFER(tss2_esys, Esys_NV_ReadPublic);
CAIRN_DEFER(tss2_esys, Esys_PolicySecret);
CAIRN_DEFER(tss2_esys, Esys_ReadPublic);
CAIRN_DEFER(tss2_esys, Esys_Sign);
CAIRN_DEFER(tss2_esys, Esys_StartAuthSession);
CAIRN_DEFER(tss2_esys, Esys_TR_FromTPMPublic);
CAIRN_DEFER(tss2_rc, Tss2_RC_Decode);
CAIRN_DEFER(tss2_tctildr, Tss2_TctiLdr_Finalize);
CAIRN_DEFER(tss2_tctildr, Tss2_TctiLdr_Initialize);

}  // namespace cairn::client
