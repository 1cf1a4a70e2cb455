#include "cairn/tpm.h"

#include <tss2/tss2_esys.h>
#include <tss2/tss2_mu.h>
#include <tss2/tss2_rc.h>
#include <tss2/tss2_tctildr.h>

#include <utility>

#include "acme/challenges.h"
#include "attestation/object.h"
#include "attestation/tpm_structures.h"
#include "base/encoding.h"
#include "base/handle.h"
#include "client/errors.h"
#include "client/keys.h"
#include "crypto/der.h"
#include "x509/certificate.h"

namespace cairn {
namespace {

using attestation::TpmPublic;
using client::failing_as;
using client::Kind;

void close_link(TSS2_TCTI_CONTEXT* link) { Tss2_TctiLdr_Finalize(&link); }
void close_context(ESYS_CONTEXT* context) { Esys_Finalize(&context); }

void check(TSS2_RC code, std::string_view action) {
  if (code != TSS2_RC_SUCCESS)
    throw std::runtime_error(cat("cannot ", action, ": ", Tss2_RC_Decode(code)));
}

template <class Structure>
Bytes marshal(TSS2_RC (*write)(const Structure*, uint8_t*, size_t, size_t*),
              const Structure& structure) {
  Bytes out(sizeof(Structure), '\0');
  size_t size = 0;
  check(write(&structure, writable_octets(out), out.size(), &size), "read the TPM's answer");
  return out.substr(0, size);
}

template <class Field>
Field to_field(ByteView bytes) {
  Field field{};
  field.size =
      static_cast<uint16_t>(bytes.copy(reinterpret_cast<char*>(field.buffer), sizeof field.buffer));
  return field;
}

// Held for one operation, since a TPM without a resource manager has room for one user.
class Tpm {
 public:
  struct Key {
    ESYS_TR object;
    Bytes area;
    TPMT_SIG_SCHEME scheme;  // Its own, or a usual one.
  };

  explicit Tpm(const std::string& tcti) {
    TSS2_TCTI_CONTEXT* link = nullptr;
    check(Tss2_TctiLdr_Initialize(tcti.empty() ? nullptr : tcti.c_str(), &link),
          cat("reach the TPM", tcti.empty() ? "" : " at ", tcti));
    link_.reset(link);
    ESYS_CONTEXT* context = nullptr;
    check(Esys_Initialize(&context, link, nullptr), "reach the TPM");
    context_.reset(context);
  }

  Key open(uint32_t handle) {
    const std::string action = cat("read the TPM's key 0x", to_hex(der::big_endian(handle, 4)));
    ESYS_TR object = ESYS_TR_NONE;
    check(Esys_TR_FromTPMPublic(context_.get(), handle, ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE,
                                &object),
          action);
    TPM2B_PUBLIC* read = nullptr;
    check(Esys_ReadPublic(context_.get(), object, ESYS_TR_NONE, ESYS_TR_NONE, ESYS_TR_NONE, &read,
                          nullptr, nullptr),
          action);
    const Handle<TPM2B_PUBLIC, Esys_Free> held(read);
    const TPMT_PUBLIC& area = held->publicArea;
    TPMT_SIG_SCHEME scheme{TPM2_ALG_NULL};
    if (area.parameters.asymDetail.scheme.scheme == TPM2_ALG_NULL) {
      scheme.scheme = area.type == TPM2_ALG_RSA ? TPM2_ALG_RSASSA : TPM2_ALG_ECDSA;
      scheme.details.any.hashAlg = TPM2_ALG_SHA256;
    }
    return {object, marshal(Tss2_MU_TPMT_PUBLIC_Marshal, area), scheme};
  }

  // These return a TPMT_SIGNATURE; the second, after the TPMS_ATTEST that it is over.
  Bytes sign(const Key& key, const TPMT_SIG_SCHEME& scheme, ByteView digest) {
    const auto input = to_field<TPM2B_DIGEST>(digest);
    const TPMT_TK_HASHCHECK no_ticket{TPM2_ST_HASHCHECK, TPM2_RH_NULL};
    TPMT_SIGNATURE* signature = nullptr;
    check(Esys_Sign(context_.get(), key.object, ESYS_TR_PASSWORD, ESYS_TR_NONE, ESYS_TR_NONE,
                    &input, &scheme, &no_ticket, &signature),
          "sign with the TPM");
    return marshal(Tss2_MU_TPMT_SIGNATURE_Marshal, *Handle<TPMT_SIGNATURE, Esys_Free>(signature));
  }

  std::pair<Bytes, Bytes> certify(const Key& key, const Key& signer, ByteView extra_data) {
    const auto input = to_field<TPM2B_DATA>(extra_data);
    TPM2B_ATTEST* info = nullptr;
    TPMT_SIGNATURE* signature = nullptr;
    check(Esys_Certify(context_.get(), key.object, signer.object, ESYS_TR_PASSWORD,
                       ESYS_TR_PASSWORD, ESYS_TR_NONE, &input, &signer.scheme, &info, &signature),
          "attest with the TPM");
    const Handle<TPM2B_ATTEST, Esys_Free> held(info);
    return {Bytes(view_of(held->attestationData, held->size)),
            marshal(Tss2_MU_TPMT_SIGNATURE_Marshal, *Handle<TPMT_SIGNATURE, Esys_Free>(signature))};
  }

 private:
  Handle<TSS2_TCTI_CONTEXT, close_link> link_;
  Handle<ESYS_CONTEXT, close_context> context_;
};

class TpmKey : public KeyHolder {
 public:
  TpmKey(uint32_t handle, std::string tcti)
      : handle_(handle),
        tcti_(std::move(tcti)),
        public_(TpmPublic::parse(Tpm(tcti_).open(handle).area).key) {}

  std::string public_key() const override { return public_.spki(); }

  std::string sign(std::string_view message, SignatureScheme wanted) const override {
    const crypto::Scheme scheme = client::to_scheme(wanted);
    TPMT_SIG_SCHEME native{TPM2_ALG_ECDSA};
    if (public_.algorithm().family == crypto::Family::rsa)
      native.scheme = scheme.pss ? TPM2_ALG_RSAPSS : TPM2_ALG_RSASSA;
    native.details.any.hashAlg = attestation::to_tpm(scheme.digest);
    return failing_as(Kind::local, [&] {
      Tpm tpm(tcti_);
      return attestation::TpmSignature::parse(
                 tpm.sign(tpm.open(handle_), native, crypto::hash(scheme.digest, message)))
          .value;
    });
  }

 private:
  uint32_t handle_;
  std::string tcti_;
  crypto::PublicKey public_;
};

class TpmSolver : public Solver {
 public:
  explicit TpmSolver(TpmSolverOptions options) : options_(std::move(options)) {
    for (x509::Certificate& each : x509::Certificate::parse_pem(options_.attestation_chain))
      chain_.push_back(std::move(each.der));
  }

  std::string type() const override { return std::string(acme::device_attest_01); }
  void present(const ChallengeTask& /*task*/) override {}
  void clean_up(const ChallengeTask& /*task*/) override {}

  std::string attestation(const ChallengeTask& task) override {
    return failing_as(Kind::local, [&] { return attest(task.key_authorization).encode(); });
  }

 private:
  attestation::Object attest(const std::string& key_authorization) const {
    Tpm tpm(options_.tcti);
    const Tpm::Key signer = tpm.open(options_.attestation_key);
    const Tpm::Key key = options_.key == 0 ? signer : tpm.open(options_.key);
    const crypto::PublicKey signing_key = TpmPublic::parse(signer.area).key;
    if (signing_key.spki() != x509::Certificate::parse(chain_[0]).spki)
      throw InputError(
          "the attestation key's certificate is for another key than the TPM has at that handle");
    // The digest must be the one that the key signs with, which its first signature shows.
    for (crypto::Digest digest = crypto::Digest::sha256;;) {
      const auto [info, signature] =
          tpm.certify(key, signer, crypto::hash(digest, key_authorization));
      const crypto::Scheme used = attestation::TpmSignature::parse(signature).scheme;
      if (std::exchange(digest, used.digest) != used.digest) continue;
      return {"tpm",
              {{"ver", attestation::Object::Text{"2.0"}},
               {"alg", attestation::CoseAlgorithm::of(signing_key.algorithm().family, used).number},
               {"x5c", chain_},
               {"sig", signature},
               {"certInfo", info},
               {"pubArea", key.area}}};
    }
  }

  TpmSolverOptions options_;
  std::vector<Bytes> chain_;
};

}  // namespace

std::shared_ptr<KeyHolder> tpm_key(std::uint32_t handle, const std::string& tcti) {
  return failing_as(Kind::local, [&] { return std::make_shared<TpmKey>(handle, tcti); });
}

std::shared_ptr<Solver> tpm_solver(const TpmSolverOptions& options) {
  return failing_as(
      Kind::invalid_argument, [&] { return std::make_shared<TpmSolver>(options); },
      "the attestation key's certificate cannot be read: ");
}

}  // namespace cairn
