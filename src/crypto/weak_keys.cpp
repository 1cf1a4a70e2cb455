#include "crypto/weak_keys.h"

#include <algorithm>

#include "crypto/openssl.h"

namespace cairn::crypto {
namespace {

constexpr BN_ULONG largest_small_factor = 10'000;
constexpr BN_ULONG largest_roca_prime = 167;
constexpr int fermat_rounds = 100;

using Scratch = Handle<BN_CTX, BN_CTX_free>;

void succeed(int result) { require(result == 1, "do arithmetic"); }

const std::vector<BN_ULONG>& small_primes() {
  static const auto primes = [] {
    std::vector<BN_ULONG> found;
    for (BN_ULONG candidate = 3; candidate < largest_small_factor; candidate += 2) {
      if (std::ranges::none_of(found, [&](BN_ULONG prime) { return candidate % prime == 0; }))
        found.push_back(candidate);
    }
    return found;
  }();
  return primes;
}

// Such a modulus is a power of 65537, modulo each of the first primes.
bool has_roca_form(const BIGNUM* modulus) {
  for (const BN_ULONG prime : small_primes()) {
    if (prime > largest_roca_prime) break;
    const BN_ULONG residue = BN_mod_word(modulus, prime);
    BN_ULONG power = 65537 % prime;
    while (power != residue && power != 1) power = power * 65537 % prime;
    if (power != residue) return false;
  }
  return true;
}

// Rounded down, by Newton's method.
Number square_root(const BIGNUM* value, BN_CTX* scratch) {
  Number root = to_number("");
  Number next = to_number("");
  if (BN_is_zero(value) == 1) return root;
  succeed(BN_set_bit(root.get(), (BN_num_bits(value) + 1) / 2));
  for (;; std::swap(root, next)) {
    succeed(BN_div(next.get(), nullptr, value, root.get(), scratch));
    succeed(BN_add(next.get(), next.get(), root.get()));
    succeed(BN_rshift1(next.get(), next.get()));
    if (BN_cmp(next.get(), root.get()) >= 0) return root;
  }
}

bool is_square(const BIGNUM* value, BN_CTX* scratch) {
  // Residues rule out nearly every number, for far less than a root costs.
  for (const BN_ULONG modulus : {64U, 63U, 65U, 11U, 17U, 19U}) {
    const BN_ULONG residue = BN_mod_word(value, modulus);
    BN_ULONG root = 0;
    while (root < modulus && root * root % modulus != residue) ++root;
    if (root == modulus) return false;
  }
  const Number root = square_root(value, scratch);
  succeed(BN_sqr(root.get(), root.get(), scratch));
  return BN_cmp(root.get(), value) == 0;
}

// Fermat's method: looks for an a near the root such that a * a - n is a square.
bool has_close_primes(const BIGNUM* modulus) {
  const Scratch scratch(BN_CTX_new());
  const Number guess = square_root(modulus, scratch.get());
  const Number rest = to_number("");
  for (int round = 0; round <= fermat_rounds; ++round) {
    succeed(BN_sqr(rest.get(), guess.get(), scratch.get()));
    succeed(BN_sub(rest.get(), rest.get(), modulus));
    if (BN_is_negative(rest.get()) == 0 && is_square(rest.get(), scratch.get())) return true;
    succeed(BN_add_word(guess.get(), 1));
  }
  return false;
}

}  // namespace

void check_strength(const PublicKey& key) {
  if (key.algorithm().family != Family::rsa) return;
  const Number modulus = to_number(key.rsa_modulus());
  for (const BN_ULONG prime : small_primes()) {
    if (BN_mod_word(modulus.get(), prime) == 0)
      throw KeyError(cat("the RSA modulus has the small factor ", prime));
  }
  if (has_roca_form(modulus.get()))
    throw KeyError("the RSA key comes from a generator with the ROCA flaw");
  if (has_close_primes(modulus.get()))
    throw KeyError("the RSA key's primes are so close that it is easy to factor");
}

}  // namespace cairn::crypto
