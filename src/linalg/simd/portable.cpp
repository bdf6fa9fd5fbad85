// Packs of two, which the compiler maps to SSE2, NEON or plain numbers.
#include <cstring>

#include "linalg/simd/bodies.h"

namespace penaltypath::simd {
namespace {

struct Portable {
  using Pack = double __attribute__((vector_size(16)));
  using Bits = std::uint64_t __attribute__((vector_size(16)));
  static constexpr Index kWidth = 2;
  static constexpr int kTilePacks = 3;
  static constexpr int kTileCols = 4;

  static Pack all(double a) { return Pack{a, a}; }
  static double sum(Pack p) { return p[0] + p[1]; }
  static Pack multiply_add(Pack p, Pack q, Pack r) { return p * q + r; }

  static Pack load(const double* x) {
    Pack p;
    std::memcpy(&p, x, sizeof p);
    return p;
  }
  static Pack load(const double* x, Index count) { return Pack{x[0], count > 1 ? x[1] : 0}; }
  static void store(double* x, Pack p) { std::memcpy(x, &p, sizeof p); }
  static void store(double* x, Pack p, Index count) {
    x[0] = p[0];
    if (count > 1) x[1] = p[1];
  }

  static void transpose(Pack* p) {
    const Pack first = {p[0][0], p[1][0]};
    p[1] = Pack{p[0][1], p[1][1]};
    p[0] = first;
  }
};

}  // namespace

const Loops* portable_loops() { return loops_for<Portable>(); }

}  // namespace penaltypath::simd
