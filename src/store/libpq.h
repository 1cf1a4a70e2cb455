#pragma once

#include <libpq-fe.h>

#include "base/deferred.h"

// The functions of PostgreSQL's library, which is loaded at their first use.
namespace cairn::store {

CAIRN_DEFER(pq, PQbackendPID);
CAIRN_DEFER(pq, PQcancel);
CAIRN_DEFER(pq, PQclear);
CAIRN_DEFER(pq, PQcmdTuples);
CAIRN_DEFER(pq, PQconnectdbParams);
CAIRN_DEFER(pq, PQconninfoFree);
CAIRN_DEFER(pq, PQconninfoParse);
CAIRN_DEFER(pq, PQconsumeInput);
CAIRN_DEFER(pq, PQenterPipelineMode);
CAIRN_DEFER(pq, PQerrorMessage);
CAIRN_DEFER(pq, PQexitPipelineMode);
CAIRN_DEFER(pq, PQfinish);
CAIRN_DEFER(pq, PQflush);
CAIRN_DEFER(pq, PQfreeCancel);
CAIRN_DEFER(pq, PQftype);
CAIRN_DEFER(pq, PQgetCancel);
CAIRN_DEFER(pq, PQgetResult);
CAIRN_DEFER(pq, PQgetisnull);
CAIRN_DEFER(pq, PQgetlength);
CAIRN_DEFER(pq, PQgetvalue);
CAIRN_DEFER(pq, PQisBusy);
CAIRN_DEFER(pq, PQnfields);
CAIRN_DEFER(pq, PQntuples);
CAIRN_DEFER(pq, PQpipelineSync);
CAIRN_DEFER(pq, PQresultErrorField);
CAIRN_DEFER(pq, PQresultErrorMessage);
CAIRN_DEFER(pq, PQresultStatus);
CAIRN_DEFER(pq, PQsendPrepare);
CAIRN_DEFER(pq, PQsendQuery);
CAIRN_DEFER(pq, PQsendQueryParams);
CAIRN_DEFER(pq, PQsendQueryPrepared);
CAIRN_DEFER(pq, PQsetNoticeProcessor);
CAIRN_DEFER(pq, PQsetSingleRowMode);
CAIRN_DEFER(pq, PQsetnonblocking);
CAIRN_DEFER(pq, PQsocket);
CAIRN_DEFER(pq, PQstatus);
CAIRN_DEFER(pq, PQtransactionStatus);

}  // namespace cairn::store
