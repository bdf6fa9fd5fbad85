// The two ways to multiply matrices, between which linalg/kernels.cpp chooses.
#ifndef PENALTYPATH_LINALG_PRODUCT_H_
#define PENALTYPATH_LINALG_PRODUCT_H_

#include <cstdint>

#include "linalg/simd/loops.h"

namespace penaltypath::kernels {

// A product is cut into parts of about this many multiplications, between which it may be stopped.
// One takes from a twentieth of a second, on wide tiles, to half a second.
inline constexpr double kUnbrokenWork = 1e9;

// C += alpha A B, with at most one factor transposed first. When `lower` is set, only the entries
// on and below the diagonal are wanted, and some of those above it change too.
struct Product {
  enum class Form : std::uint8_t { ab, atb, abt };

  Form form;
  simd::Source a;
  simd::Source b;
  double alpha;
  simd::Target c;
  bool lower;

  simd::Index depth() const { return form == Form::atb ? a.rows : a.cols; }
  double multiplications() const {
    return static_cast<double>(c.rows * c.cols) * static_cast<double>(depth());
  }
};

// By tiles that stay in registers, from blocks of A that stay in cache. Each entry is summed in
// the same order however the work is split.
void multiply_by_tiles(const Product& product, const simd::Loops& loops, int threads);

// By R's BLAS, with whatever threads that uses.
void multiply_by_blas(const Product& product);

// Whether R's BLAS is a tuned one. It is told from the reference BLAS by how it rounds, since a
// timing could give another answer, and so other results, in the next session.
bool blas_is_tuned();

}  // namespace penaltypath::kernels

#endif  // PENALTYPATH_LINALG_PRODUCT_H_
