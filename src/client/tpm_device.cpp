#include "client/tpm_device.h"

#include <tss2/tss2_mu.h>

#include <algorithm>
#include <stdexcept>

#include "base/encoding.h"
#include "crypto/der.h"

namespace cairn::client {
namespace {

void check_tpm(TSS2_RC code, std::string_view action) {
  if (code == TSS2_RC_SUCCESS) return;
  const bool password =
      (code & ~TPM2_RC_N_MASK) == TPM2_RC_BAD_AUTH || (code & ~TPM2_RC_N_MASK) == TPM2_RC_AUTH_FAIL;
  throw std::runtime_error(
      cat("cannot ", action, ": ", Tss2_RC_Decode(code),
          password ? "; Cairn can use only keys and hierarchies that have no password" : ""));
}

template <class Structure>
Bytes marshal(TSS2_RC (*write)(const Structure*, uint8_t*, size_t, size_t*),
              const Structure& structure) {
  Bytes out(sizeof(Structure), '\0');
  size_t size = 0;
  check_tpm(write(&structure, writable_octets(out), out.size(), &size), "read the TPM's answer");
  return out.substr(0, size);
}

template <class Field>
Field to_field(ByteView bytes) {
  Field field{};
  field.size =
      static_cast<uint16_t>(bytes.copy(reinterpret_cast<char*>(field.buffer), sizeof field.buffer));
  return field;
}

Tpm::Key key_from(ESYS_TR object, const TPMT_PUBLIC& area) {
  TPMT_SIG_SCHEME scheme{TPM2_ALG_NULL};
  if (area.parameters.asymDetail.scheme.scheme == TPM2_ALG_NULL) {
    scheme.scheme = area.type == TPM2_ALG_RSA ? TPM2_ALG_RSASSA : TPM2_ALG_ECDSA;
    scheme.details.any.hashAlg = TPM2_ALG_SHA256;
  }
  return {object, marshal(Tss2_MU_TPMT_PUBLIC_Marshal, area), scheme, area.objectAttributes};
}

}  // namespace

std::string tpm_handle_text(uint32_t handle) { return "0x" + to_hex(der::big_endian(handle, 4)); }

void Tpm::close_link(TSS2_TCTI_CONTEXT* link) { Tss2_TctiLdr_Finalize(&link); }
void Tpm::close_context(ESYS_CONTEXT* context) { Esys_Finalize(&context); }

Tpm::Tpm(const std::string& tcti) {
  TSS2_TCTI_CONTEXT* link = nullptr;
  check_tpm(Tss2_TctiLdr_Initialize(tcti.empty() ? nullptr : tcti.c_str(), &link),
            cat("reach the TPM", tcti.empty() ? "" : " at ", tcti));
  link_.reset(link);
  ESYS_CONTEXT* context = nullptr;
  check_tpm(Esys_Initialize(&context, link, nullptr), "reach the TPM");
  context_.reset(context);
}

Tpm::~Tpm() {
  for (const ESYS_TR each : loaded_) Esys_FlushContext(context_.get(), each);
}

Handle<TPMS_CAPABILITY_DATA, Esys_Free> Tpm::capability(TPM2_CAP kind, uint32_t first) {
  TPMS_CAPABILITY_DATA* data = nullptr;
  check_tpm(Esys_GetCapability(context_.get(), ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE, kind,
                               first, 1, nullptr, &data),
            "ask the TPM what it has");
  return Handle<TPMS_CAPABILITY_DATA, Esys_Free>(data);
}

bool Tpm::has(uint32_t handle) {
  const auto found = capability(TPM2_CAP_HANDLES, handle);
  return found->data.handles.count > 0 && found->data.handles.handle[0] == handle;
}

uint32_t Tpm::property(TPM2_PT which) {
  const auto found = capability(TPM2_CAP_TPM_PROPERTIES, which);
  const TPML_TAGGED_TPM_PROPERTY& list = found->data.tpmProperties;
  return list.count > 0 && list.tpmProperty[0].property == which ? list.tpmProperty[0].value : 0;
}

ESYS_TR Tpm::object_at(uint32_t handle, std::string_view action) {
  ESYS_TR object = ESYS_TR_NONE;
  check_tpm(Esys_TR_FromTPMPublic(context_.get(), handle, ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE,
                                  &object),
            action);
  return object;
}

Tpm::Key Tpm::open(uint32_t handle) {
  const std::string action = "read the TPM's key " + tpm_handle_text(handle);
  const ESYS_TR object = object_at(handle, action);
  TPM2B_PUBLIC* read = nullptr;
  check_tpm(Esys_ReadPublic(context_.get(), object, ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE, &read,
                            nullptr, nullptr),
            action);
  return key_from(object, Handle<TPM2B_PUBLIC, Esys_Free>(read)->publicArea);
}

Tpm::Key Tpm::create_primary(ESYS_TR hierarchy, const TPMT_PUBLIC& shape) {
  const TPM2B_SENSITIVE_CREATE no_secret{};
  const TPM2B_PUBLIC wanted{0, shape};
  const TPM2B_DATA no_data{};
  const TPML_PCR_SELECTION no_registers{};
  ESYS_TR object = ESYS_TR_NONE;
  TPM2B_PUBLIC* made = nullptr;
  check_tpm(Esys_CreatePrimary(context_.get(), hierarchy, ESYS_TR_PASSWORD, ESYS_TR_NONE,
                               ESYS_TR_NONE, &no_secret, &wanted, &no_data, &no_registers, &object,
                               &made, nullptr, nullptr, nullptr),
            "make a key in the TPM");
  loaded_.push_back(object);
  return key_from(object, Handle<TPM2B_PUBLIC, Esys_Free>(made)->publicArea);
}

Tpm::Key Tpm::persist(const Key& key, uint32_t handle) {
  Key kept = key;
  check_tpm(Esys_EvictControl(context_.get(), ESYS_TR_RH_OWNER, key.object, ESYS_TR_PASSWORD,
                              ESYS_TR_NONE, ESYS_TR_NONE, handle, &kept.object),
            "store a key in the TPM at " + tpm_handle_text(handle));
  // A TPM may have room for only three loaded objects.
  Esys_FlushContext(context_.get(), key.object);
  std::erase(loaded_, key.object);
  return kept;
}

Bytes Tpm::read_index(uint32_t handle) {
  constexpr size_t piece = 512;  // Every TPM gives this much at a time.
  const std::string action = "read the TPM's memory at " + tpm_handle_text(handle);
  const ESYS_TR index = object_at(handle, action);
  TPM2B_NV_PUBLIC* read = nullptr;
  check_tpm(Esys_NV_ReadPublic(context_.get(), index, ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE,
                               &read, nullptr),
            action);
  const TPMS_NV_PUBLIC about = Handle<TPM2B_NV_PUBLIC, Esys_Free>(read)->nvPublic;
  if ((about.attributes & TPMA_NV_WRITTEN) == 0) return {};
  const ESYS_TR reader = (about.attributes & TPMA_NV_AUTHREAD) != 0 ? index : ESYS_TR_RH_OWNER;
  Bytes content;
  for (size_t at = 0; at < about.dataSize; at += piece) {
    TPM2B_MAX_NV_BUFFER* data = nullptr;
    check_tpm(
        Esys_NV_Read(context_.get(), reader, index, ESYS_TR_PASSWORD, ESYS_TR_NONE, ESYS_TR_NONE,
                     static_cast<uint16_t>(std::min(piece, about.dataSize - at)),
                     static_cast<uint16_t>(at), &data),
        action);
    const Handle<TPM2B_MAX_NV_BUFFER, Esys_Free> held(data);
    content += view_of(held->buffer, held->size);
  }
  return content;
}

Bytes Tpm::sign(const Key& key, const TPMT_SIG_SCHEME& scheme, ByteView digest) {
  const auto input = to_field<TPM2B_DIGEST>(digest);
  const TPMT_TK_HASHCHECK no_ticket{TPM2_ST_HASHCHECK, TPM2_RH_NULL};
  TPMT_SIGNATURE* signature = nullptr;
  check_tpm(Esys_Sign(context_.get(), key.object, ESYS_TR_PASSWORD, ESYS_TR_NONE, ESYS_TR_NONE,
                      &input, &scheme, &no_ticket, &signature),
            "sign with the TPM");
  return marshal(Tss2_MU_TPMT_SIGNATURE_Marshal, *Handle<TPMT_SIGNATURE, Esys_Free>(signature));
}

std::pair<Bytes, Bytes> Tpm::certify(const Key& key, const Key& signer, ByteView extra_data) {
  const auto input = to_field<TPM2B_DATA>(extra_data);
  TPM2B_ATTEST* info = nullptr;
  TPMT_SIGNATURE* signature = nullptr;
  check_tpm(Esys_Certify(context_.get(), key.object, signer.object, ESYS_TR_PASSWORD,
                         ESYS_TR_PASSWORD, ESYS_TR_NONE, &input, &signer.scheme, &info, &signature),
            "attest with the TPM");
  const Handle<TPM2B_ATTEST, Esys_Free> held(info);
  return {Bytes(view_of(held->attestationData, held->size)),
          marshal(Tss2_MU_TPMT_SIGNATURE_Marshal, *Handle<TPMT_SIGNATURE, Esys_Free>(signature))};
}

// The TCG's older templates let an endorsement key be used only under this policy.
ESYS_TR Tpm::endorsement_session() {
  constexpr std::string_view action = "use the TPM's endorsement key";
  const TPMT_SYM_DEF no_cipher{TPM2_ALG_NULL};
  ESYS_TR session = ESYS_TR_NONE;
  check_tpm(Esys_StartAuthSession(context_.get(), ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE,
                                  ESYS_TR_NONE, ESYS_TR_NONE, nullptr, TPM2_SE_POLICY, &no_cipher,
                                  TPM2_ALG_SHA256, &session),
            action);
  loaded_.push_back(session);
  check_tpm(
      Esys_PolicySecret(context_.get(), ESYS_TR_RH_ENDORSEMENT, session, ESYS_TR_PASSWORD,
                        ESYS_TR_NONE, ESYS_TR_NONE, nullptr, nullptr, nullptr, 0, nullptr, nullptr),
      action);
  return session;
}

Bytes Tpm::activate(const Key& key, const Key& endorsement_key, ByteView blob, ByteView seed) {
  TPM2B_ID_OBJECT credential{};
  TPM2B_ENCRYPTED_SECRET encrypted{};
  check_tpm(Tss2_MU_TPM2B_ID_OBJECT_Unmarshal(as_octets(blob), blob.size(), nullptr, &credential),
            "read the CA's credential");
  check_tpm(
      Tss2_MU_TPM2B_ENCRYPTED_SECRET_Unmarshal(as_octets(seed), seed.size(), nullptr, &encrypted),
      "read the CA's credential");
  const bool by_password = (endorsement_key.attributes & TPMA_OBJECT_USERWITHAUTH) != 0;
  TPM2B_DIGEST* secret = nullptr;
  check_tpm(
      Esys_ActivateCredential(context_.get(), key.object, endorsement_key.object, ESYS_TR_PASSWORD,
                              by_password ? ESYS_TR_PASSWORD : endorsement_session(), ESYS_TR_NONE,
                              &credential, &encrypted, &secret),
      "activate the CA's credential in the TPM");
  const Handle<TPM2B_DIGEST, Esys_Free> held(secret);
  return Bytes(view_of(held->buffer, held->size));
}

}  // namespace cairn::client
