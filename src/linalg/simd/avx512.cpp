// Packs of eight, with fused multiply-add.
#include "linalg/simd/loops.h"

#ifdef PENALTYPATH_WIDE_LOOPS

#include <immintrin.h>

#define PENALTYPATH_TARGET __attribute__((target("avx512f,fma")))
#include "linalg/simd/bodies.h"

namespace penaltypath::simd {
namespace {

struct Avx512 {
  using Pack = __m512d;
  using Bits = std::uint64_t __attribute__((vector_size(64)));
  static constexpr Index kWidth = 8;
  static constexpr int kTilePacks = 3;
  static constexpr int kTileCols = 8;

  PENALTYPATH_TARGET static Pack all(double a) { return _mm512_set1_pd(a); }
  PENALTYPATH_TARGET static double sum(Pack p) {
    const __m256d four = __m256d{p[0], p[1], p[2], p[3]} + __m256d{p[4], p[5], p[6], p[7]};
    const __m128d pair = _mm256_castpd256_pd128(four) + _mm256_extractf128_pd(four, 1);
    return pair[0] + pair[1];
  }
  PENALTYPATH_TARGET static Pack multiply_add(Pack p, Pack q, Pack r) {
    return _mm512_fmadd_pd(p, q, r);
  }

  static __mmask8 first(Index count) { return static_cast<__mmask8>((1U << count) - 1); }
  PENALTYPATH_TARGET static Pack load(const double* x) { return _mm512_loadu_pd(x); }
  PENALTYPATH_TARGET static Pack load(const double* x, Index count) {
    return _mm512_maskz_loadu_pd(first(count), x);
  }
  PENALTYPATH_TARGET static void store(double* x, Pack p) { _mm512_storeu_pd(x, p); }
  PENALTYPATH_TARGET static void store(double* x, Pack p, Index count) {
    _mm512_mask_storeu_pd(x, first(count), p);
  }

  // Three perfect shuffles move each entry from (i, j) to (j, i).
  PENALTYPATH_TARGET static void transpose(Pack* p) {
    const __m512i low = _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0);
    const __m512i high = _mm512_set_epi64(15, 7, 14, 6, 13, 5, 12, 4);
    PENALTYPATH_UNROLL
    for (int round = 0; round < 3; ++round) {
      Pack next[kWidth];
      PENALTYPATH_UNROLL
      for (Index k = 0; k < kWidth; ++k) {
        next[k] = _mm512_permutex2var_pd(p[k / 2], k % 2 == 0 ? low : high, p[k / 2 + 4]);
      }
      PENALTYPATH_UNROLL
      for (Index k = 0; k < kWidth; ++k) p[k] = next[k];
    }
  }
};

}  // namespace

const Loops* avx512_loops() {
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx512f") ? loops_for<Avx512>() : nullptr;
}

}  // namespace penaltypath::simd

#else

const penaltypath::simd::Loops* penaltypath::simd::avx512_loops() { return nullptr; }

#endif
