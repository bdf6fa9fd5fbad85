// Packs of four, with fused multiply-add.
#include "linalg/simd/loops.h"

#ifdef PENALTYPATH_WIDE_LOOPS

#include <immintrin.h>

#define PENALTYPATH_TARGET __attribute__((target("avx2,fma")))
#include "linalg/simd/bodies.h"

namespace penaltypath::simd {
namespace {

struct Avx2 {
  using Pack = __m256d;
  using Bits = std::uint64_t __attribute__((vector_size(32)));
  static constexpr Index kWidth = 4;
  static constexpr int kTilePacks = 3;
  static constexpr int kTileCols = 4;

  PENALTYPATH_TARGET static Pack all(double a) { return _mm256_set1_pd(a); }
  PENALTYPATH_TARGET static double sum(Pack p) {
    const __m128d pair = _mm256_castpd256_pd128(p) + _mm256_extractf128_pd(p, 1);
    return pair[0] + pair[1];
  }
  PENALTYPATH_TARGET static Pack multiply_add(Pack p, Pack q, Pack r) {
    return _mm256_fmadd_pd(p, q, r);
  }

  PENALTYPATH_TARGET static __m256i first(Index count) {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
  }
  PENALTYPATH_TARGET static Pack load(const double* x) { return _mm256_loadu_pd(x); }
  PENALTYPATH_TARGET static Pack load(const double* x, Index count) {
    return _mm256_maskload_pd(x, first(count));
  }
  PENALTYPATH_TARGET static void store(double* x, Pack p) { _mm256_storeu_pd(x, p); }
  PENALTYPATH_TARGET static void store(double* x, Pack p, Index count) {
    _mm256_maskstore_pd(x, first(count), p);
  }

  PENALTYPATH_TARGET static void transpose(Pack* p) {
    const Pack even01 = _mm256_unpacklo_pd(p[0], p[1]);
    const Pack odd01 = _mm256_unpackhi_pd(p[0], p[1]);
    const Pack even23 = _mm256_unpacklo_pd(p[2], p[3]);
    const Pack odd23 = _mm256_unpackhi_pd(p[2], p[3]);
    constexpr int kLowHalves = 0x20;
    constexpr int kHighHalves = 0x31;
    p[0] = _mm256_permute2f128_pd(even01, even23, kLowHalves);
    p[1] = _mm256_permute2f128_pd(odd01, odd23, kLowHalves);
    p[2] = _mm256_permute2f128_pd(even01, even23, kHighHalves);
    p[3] = _mm256_permute2f128_pd(odd01, odd23, kHighHalves);
  }
};

}  // namespace

const Loops* avx2_loops() {
  __builtin_cpu_init();
  const bool supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  return supported ? loops_for<Avx2>() : nullptr;
}

}  // namespace penaltypath::simd

#else

const penaltypath::simd::Loops* penaltypath::simd::avx2_loops() { return nullptr; }

#endif
