#pragma once

#include <optional>
#include <utility>

#include "base/handle.h"
#include "base/text.h"
#include "client/libtss2.h"

namespace cairn::client {

// The commands of a TPM 2.0, through tpm2-tss. It is held for one operation, since a TPM without a
// resource manager has room for one user. Every failure is a std::runtime_error.
class Tpm {
 public:
  struct Key {
    ESYS_TR object;
    Bytes area;
    TPMT_SIG_SCHEME scheme;  // Its own, or a usual one.
    TPMA_OBJECT attributes;
  };

  explicit Tpm(const std::string& tcti);
  Tpm(const Tpm&) = delete;
  ~Tpm();

  // Whether there is a persistent object, or an index of NV memory, at this handle.
  bool has(uint32_t handle);
  Key open(uint32_t handle);
  // It lasts as long as this object, or until it is persisted.
  Key create_primary(ESYS_TR hierarchy, const TPMT_PUBLIC& shape);
  Key persist(const Key& key, uint32_t handle);
  Bytes read_index(uint32_t handle);
  uint32_t property(TPM2_PT which);

  // These return a TPMT_SIGNATURE; the second, after the TPMS_ATTEST that it is over.
  Bytes sign(const Key& key, const TPMT_SIG_SCHEME& scheme, ByteView digest);
  std::pair<Bytes, Bytes> certify(const Key& key, const Key& signer, ByteView extra_data);
  // Decrypts the secret of a credential. `blob` and `seed` start with their sizes.
  Bytes activate(const Key& key, const Key& endorsement_key, ByteView blob, ByteView seed);

 private:
  static void close_link(TSS2_TCTI_CONTEXT* link);
  static void close_context(ESYS_CONTEXT* context);
  ESYS_TR object_at(uint32_t handle, std::string_view action);
  Handle<TPMS_CAPABILITY_DATA, Esys_Free> capability(TPM2_CAP kind, uint32_t first);
  ESYS_TR endorsement_session();

  Handle<TSS2_TCTI_CONTEXT, close_link> link_;
  Handle<ESYS_CONTEXT, close_context> context_;
  std::vector<ESYS_TR> loaded_;  // To be flushed.
};

// "0x81000001"
std::string tpm_handle_text(uint32_t handle);

}  // namespace cairn::client
