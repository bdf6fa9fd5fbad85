#include <R_ext/BLAS.h>

#include <algorithm>
#include <limits>
#include <vector>

#include "linalg/product.h"
#include "linalg/stopping.h"

namespace penaltypath::kernels {
namespace {

using simd::Index;

// A triangle is covered by upright strips of this width.
constexpr Index kStrip = 128;
// In a narrower strip the BLAS would spend its time reading A.
constexpr Index kNarrowestStrip = 32;

// The product for `width` columns of C from column j on, and for its rows from i on.
void multiply_strip(const Product& product, Index i, Index j, Index width) {
  const bool turn_a = product.form == Product::Form::atb;
  const bool turn_b = product.form == Product::Form::abt;
  const auto m = static_cast<int>(product.c.rows - i);
  const auto n = static_cast<int>(width);
  const auto k = static_cast<int>(product.depth());
  const auto lda = static_cast<int>(product.a.ld);
  const auto ldb = static_cast<int>(product.b.ld);
  const auto ldc = static_cast<int>(product.c.ld);
  const double* a = turn_a ? product.a.at(0, i) : product.a.at(i, 0);
  const double* b = turn_b ? product.b.at(j, 0) : product.b.at(0, j);
  const double one = 1;
  allow_stop(Index{m} * n * k);
  F77_CALL(dgemm)
  (turn_a ? "T" : "N", turn_b ? "T" : "N", &m, &n, &k, &product.alpha, a, &lda, b, &ldb, &one,
   product.c.at(i, j), &ldc FCONE FCONE);
}

}  // namespace

void multiply_by_blas(const Product& product) {
  const Index cols = product.lower ? std::min(product.c.rows, product.c.cols) : product.c.cols;
  const Index per_column = std::max(product.c.rows * product.depth(), Index{1});
  const Index unbroken = std::max(static_cast<Index>(kUnbrokenWork) / per_column, kNarrowestStrip);
  const Index width = product.lower ? std::min(kStrip, unbroken) : unbroken;
  for (Index j = 0; j < cols; j += width) {
    multiply_strip(product, product.lower ? j : 0, j, std::min(width, cols - j));
  }
}

// The reference BLAS adds the terms to C one at a time, and so loses any that are too small for it.
// A tuned one sums them in registers first.
bool blas_is_tuned() {
  constexpr Index kOrder = 32;
  const std::vector<double> ones(kOrder * kOrder, 1.0);
  std::vector<double> c = ones;
  const simd::Source factor = {ones.data(), kOrder, kOrder, kOrder};
  const double lost = std::numeric_limits<double>::epsilon() / 4;
  multiply_by_blas(
      {Product::Form::ab, factor, factor, lost, {c.data(), kOrder, kOrder, kOrder}, false});
  return c[0] > 1;
}

}  // namespace penaltypath::kernels
