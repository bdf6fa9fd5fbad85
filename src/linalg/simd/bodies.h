// The one source of the loops in loops.h, for packs of any width. A file that includes it defines
// PENALTYPATH_TARGET, the attribute that turns its instructions on, and passes loops_for() a type
// with these static members:
//   Pack, kWidth             a vector of kWidth doubles, with the arithmetic operators
//   Bits                     a vector of as many unsigned 64-bit integers
//   kTilePacks, kTileCols    the tile of a product that fits in the registers
//   all(a), sum(p), multiply_add(p, q, r), transpose(packs)
//   load(x), store(x, p)     and the same with a count from 1 to kWidth; lanes beyond it load as 0
#ifndef PENALTYPATH_LINALG_SIMD_BODIES_H_
#define PENALTYPATH_LINALG_SIMD_BODIES_H_

#include <algorithm>
#include <cstdint>

#include "linalg/simd/loops.h"

#ifndef PENALTYPATH_TARGET
#define PENALTYPATH_TARGET
#endif

// An array of packs stays in registers only if every loop over it is unrolled.
#ifdef __clang__
#define PENALTYPATH_UNROLL _Pragma("unroll")
#else
#define PENALTYPATH_UNROLL _Pragma("GCC unroll 16")
#endif

namespace penaltypath::simd {

// How many columns share one pass over a vector.
inline constexpr int kGroup = 4;

// The products of x with kCols columns, each summed in kChains interleaved parts.
template <class S, int kCols, int kChains>
PENALTYPATH_TARGET inline void dots(Index n, const double* a, Index ld, const double* x,
                                    double* out) {
  constexpr Index kStep = kChains * S::kWidth;
  typename S::Pack sums[kCols][kChains] = {};
  Index i = 0;
  for (; i + kStep <= n; i += kStep) {
    PENALTYPATH_UNROLL
    for (int u = 0; u < kChains; ++u) {
      const Index at = i + u * S::kWidth;
      const auto part = S::load(x + at);
      PENALTYPATH_UNROLL
      for (int j = 0; j < kCols; ++j) {
        sums[j][u] = S::multiply_add(S::load(a + j * ld + at), part, sums[j][u]);
      }
    }
  }
  PENALTYPATH_UNROLL
  for (int u = 0; u < kChains; ++u) {
    const Index at = i + u * S::kWidth;
    if (at >= n) continue;
    const Index count = std::min(n - at, Index{S::kWidth});
    const auto part = S::load(x + at, count);
    PENALTYPATH_UNROLL
    for (int j = 0; j < kCols; ++j) {
      sums[j][u] = S::multiply_add(S::load(a + j * ld + at, count), part, sums[j][u]);
    }
  }
  PENALTYPATH_UNROLL
  for (int j = 0; j < kCols; ++j) {
    PENALTYPATH_UNROLL
    for (int u = 1; u < kChains; ++u) sums[j][0] += sums[j][u];
    out[j] = S::sum(sums[j][0]);
  }
}

// y += the sum of weights[j] * columns[j].
template <class S, int kCols>
PENALTYPATH_TARGET inline void add_columns(Index n, const double* const* columns,
                                           const double* weights, double* y) {
  typename S::Pack weight[kCols];
  const double* column[kCols];
  PENALTYPATH_UNROLL
  for (int j = 0; j < kCols; ++j) {
    weight[j] = S::all(weights[j]);
    column[j] = columns[j];
  }
  Index i = 0;
  for (; i + S::kWidth <= n; i += S::kWidth) {
    auto sum = S::load(y + i);
    PENALTYPATH_UNROLL
    for (int j = 0; j < kCols; ++j) sum = S::multiply_add(weight[j], S::load(column[j] + i), sum);
    S::store(y + i, sum);
  }
  if (i == n) return;
  auto sum = S::load(y + i, n - i);
  PENALTYPATH_UNROLL
  for (int j = 0; j < kCols; ++j) {
    sum = S::multiply_add(weight[j], S::load(column[j] + i, n - i), sum);
  }
  S::store(y + i, sum, n - i);
}

template <class S>
PENALTYPATH_TARGET double dot(Index n, const double* x, const double* y) {
  double result = 0;
  dots<S, 1, 4>(n, x, 0, y, &result);
  return result;
}

template <class S>
PENALTYPATH_TARGET void axpy(Index n, double a, const double* x, double* y) {
  add_columns<S, 1>(n, &x, &a, y);
}

template <class S>
PENALTYPATH_TARGET void rotate(Index n, double c, double s, double* x, double* y) {
  const auto cosine = S::all(c);
  const auto sine = S::all(s);
  Index i = 0;
  for (; i + S::kWidth <= n; i += S::kWidth) {
    const auto p = S::load(x + i);
    const auto q = S::load(y + i);
    S::store(x + i, S::multiply_add(cosine, p, sine * q));
    S::store(y + i, S::multiply_add(cosine, q, -sine * p));
  }
  if (i == n) return;
  const auto p = S::load(x + i, n - i);
  const auto q = S::load(y + i, n - i);
  S::store(x + i, S::multiply_add(cosine, p, sine * q), n - i);
  S::store(y + i, S::multiply_add(cosine, q, -sine * p), n - i);
}

template <class S>
PENALTYPATH_TARGET void shift_scale(Index n, const double* x, double shift, const double* scale,
                                    double* y) {
  const auto shifts = S::all(shift);
  Index i = 0;
  for (; i + S::kWidth <= n; i += S::kWidth) {
    const auto shifted = S::load(x + i) - shifts;
    S::store(y + i, scale == nullptr ? shifted : shifted * S::load(scale + i));
  }
  for (; i < n; ++i) y[i] = scale == nullptr ? x[i] - shift : (x[i] - shift) * scale[i];
}

// Adding this rounds a number to a whole one, which is left in the low bits of the sum.
inline constexpr double kRounder = 0x1.8p52;

// 2^k for whole numbers from -1022 to 1023.
template <class S>
PENALTYPATH_TARGET inline typename S::Pack power_of_two(typename S::Pack k) {
  using Bits = typename S::Bits;
  const auto biased = reinterpret_cast<Bits>(k + S::all(kRounder + 1023));
  return reinterpret_cast<typename S::Pack>(biased << 52);
}

// exp(x) = 2^k exp(r) with |r| <= log(2) / 2 (Cody and Waite), where the Taylor series to r^13 is
// exact to rounding. 2^k is applied in two halves, so that it overflows and underflows as it
// should.
template <class S>
PENALTYPATH_TARGET inline typename S::Pack exp_pack(typename S::Pack x) {
  constexpr double kSeries[] = {1.0 / 479001600,
                                1.0 / 39916800,
                                1.0 / 3628800,
                                1.0 / 362880,
                                1.0 / 40320,
                                1.0 / 5040,
                                1.0 / 720,
                                1.0 / 120,
                                1.0 / 24,
                                1.0 / 6,
                                1.0 / 2,
                                1.0,
                                1.0};
  const auto rounder = S::all(kRounder);
  const auto far = S::all(750);
  x = x > far ? far : x;
  x = x < -far ? -far : x;
  const auto k = S::multiply_add(x, S::all(0x1.71547652b82fep0), rounder) - rounder;
  const auto r = S::multiply_add(k, S::all(-0x1.a39ef35793c76p-33),
                                 S::multiply_add(k, S::all(-0x1.62e42feep-1), x));
  auto sum = S::all(1.0 / 6227020800);
  PENALTYPATH_UNROLL
  for (const double term : kSeries) sum = S::multiply_add(sum, r, S::all(term));
  const auto half = S::multiply_add(k, S::all(0.5), rounder) - rounder;
  return sum * power_of_two<S>(half) * power_of_two<S>(k - half);
}

template <class S>
PENALTYPATH_TARGET void exp(Index n, const double* x, double* y) {
  Index i = 0;
  for (; i + S::kWidth <= n; i += S::kWidth) S::store(y + i, exp_pack<S>(S::load(x + i)));
  if (i < n) S::store(y + i, exp_pack<S>(S::load(x + i, n - i)), n - i);
}

template <class S>
PENALTYPATH_TARGET double logistic_slopes(Index n, const double* y, const double* weight,
                                          double* eta) {
  const auto zero = S::all(0);
  const auto one = S::all(1);
  auto total = zero;
  for (Index i = 0; i < n; i += S::kWidth) {
    const Index count = std::min(n - i, Index{S::kWidth});
    const auto t = S::load(eta + i, count);
    const auto response = S::load(y + i, count);
    const auto w = S::load(weight + i, count);
    const auto odds = exp_pack<S>(t > zero ? -t : t);
    const auto likely = one / (one + odds);
    const auto unlikely = odds * likely;
    S::store(eta + i, w * (t > zero ? (one - response) - unlikely : unlikely - response), count);
    total = S::multiply_add(w * likely, unlikely, total);
  }
  return S::sum(total);
}

template <class S>
PENALTYPATH_TARGET void add_product(const Source& a, double alpha, const double* x, double* y) {
  const double* columns[kGroup];
  double weights[kGroup];
  int held = 0;
  for (Index j = 0; j < a.cols; ++j) {
    if (x[j] == 0) continue;
    columns[held] = a.at(0, j);
    weights[held] = alpha * x[j];
    if (++held < kGroup) continue;
    add_columns<S, kGroup>(a.rows, columns, weights, y);
    held = 0;
  }
  for (int j = 0; j < held; ++j) add_columns<S, 1>(a.rows, columns + j, weights + j, y);
}

template <class S>
PENALTYPATH_TARGET void transposed_product(const Source& a, const double* x, double* y) {
  Index j = 0;
  for (; j + kGroup <= a.cols; j += kGroup) dots<S, kGroup, 2>(a.rows, a.at(0, j), a.ld, x, y + j);
  for (; j < a.cols; ++j) dots<S, 1, 2>(a.rows, a.at(0, j), a.ld, x, y + j);
}

template <class S>
PENALTYPATH_TARGET void solve_upper(const Source& r, double* x) {
  Index end = r.cols;
  for (; end >= kGroup; end -= kGroup) {
    const Index first = end - kGroup;
    const double* columns[kGroup];
    double weights[kGroup];
    PENALTYPATH_UNROLL
    for (int j = kGroup - 1; j >= 0; --j) {
      columns[j] = r.at(0, first + j);
      double rest = x[first + j];
      PENALTYPATH_UNROLL
      for (int k = kGroup - 1; k > j; --k) rest += weights[k] * columns[k][first + j];
      x[first + j] = rest / columns[j][first + j];
      weights[j] = -x[first + j];
    }
    add_columns<S, kGroup>(first, columns, weights, x);
  }
  for (Index j = end - 1; j >= 0; --j) {
    x[j] /= *r.at(j, j);
    for (Index i = 0; i < j; ++i) x[i] -= x[j] * *r.at(i, j);
  }
}

template <class S>
PENALTYPATH_TARGET void solve_upper_transposed(const Source& r, double* x) {
  for (Index first = 0; first < r.cols; first += kGroup) {
    const Index count = std::min(r.cols - first, Index{kGroup});
    double known[kGroup];
    transposed_product<S>(r.block(0, first, first, count), x, known);
    for (Index j = first; j < first + count; ++j) {
      double rest = x[j] - known[j - first];
      for (Index i = first; i < j; ++i) rest -= *r.at(i, j) * x[i];
      x[j] = rest / *r.at(j, j);
    }
  }
}

template <class S>
PENALTYPATH_TARGET void copy(const Source& a, double* to, Index ld) {
  const Source from = a;
  for (Index j = 0; j < from.cols; ++j, to += ld) {
    Index i = 0;
    for (; i + S::kWidth <= from.rows; i += S::kWidth) S::store(to + i, S::load(from.at(i, j)));
    if (i < from.rows) S::store(to + i, S::load(from.at(i, j), from.rows - i), from.rows - i);
  }
}

template <class S>
PENALTYPATH_TARGET void transpose(const Source& a, double* to, Index ld) {
  const Source from = a;
  const Index rows = from.rows - from.rows % S::kWidth;
  const Index cols = from.cols - from.cols % S::kWidth;
  for (Index j = 0; j < cols; j += S::kWidth) {
    for (Index i = 0; i < rows; i += S::kWidth) {
      typename S::Pack square[S::kWidth];
      PENALTYPATH_UNROLL
      for (int k = 0; k < S::kWidth; ++k) square[k] = S::load(from.at(i, j + k));
      S::transpose(square);
      PENALTYPATH_UNROLL
      for (int k = 0; k < S::kWidth; ++k) S::store(to + j + (i + k) * ld, square[k]);
    }
  }
  for (Index j = 0; j < from.cols; ++j) {
    for (Index i = j < cols ? rows : 0; i < from.rows; ++i) to[j + i * ld] = *from.at(i, j);
  }
}

// add_tile() for a C whose columns end in pack kPacks.
template <class S, int kPacks>
PENALTYPATH_TARGET void add_packs(Index depth, const double* a, const Factor& b, double alpha,
                                  const Target& tile) {
  const Target c = tile;
  const double* columns[S::kTileCols];
  typename S::Pack sums[S::kTileCols][kPacks];
  PENALTYPATH_UNROLL
  for (int j = 0; j < S::kTileCols; ++j) {
    // A narrow tile repeats its last column, which keeps the loop below free of tests.
    const Index column = std::min(Index{j}, c.cols - 1);
    columns[j] = b.data + column * b.across;
    PENALTYPATH_UNROLL
    for (int v = 0; v < kPacks; ++v) {
      sums[j][v] = S::all(0);
      __builtin_prefetch(c.at(v * S::kWidth, column));
    }
    __builtin_prefetch(c.at(c.rows - 1, column));
  }
  for (Index l = 0, at = 0; l < depth; ++l, at += b.down, a += S::kTilePacks * S::kWidth) {
    if (b.ahead != 0) __builtin_prefetch(b.data + b.ahead + l * S::kTileCols);
    typename S::Pack left[kPacks];
    PENALTYPATH_UNROLL
    for (int v = 0; v < kPacks; ++v) left[v] = S::load(a + v * S::kWidth);
    PENALTYPATH_UNROLL
    for (int j = 0; j < S::kTileCols; ++j) {
      const auto right = S::all(columns[j][at]);
      PENALTYPATH_UNROLL
      for (int v = 0; v < kPacks; ++v) sums[j][v] = S::multiply_add(left[v], right, sums[j][v]);
    }
  }
  const auto scale = S::all(alpha);
  const Index last_count = c.rows - (kPacks - 1) * S::kWidth;
  PENALTYPATH_UNROLL
  for (int j = 0; j < S::kTileCols; ++j) {
    if (j >= c.cols) continue;
    PENALTYPATH_UNROLL
    for (int v = 0; v < kPacks; ++v) {
      double* to = c.at(v * S::kWidth, j);
      if (v + 1 < kPacks || last_count == S::kWidth) {
        S::store(to, S::multiply_add(scale, sums[j][v], S::load(to)));
      } else {
        S::store(to, S::multiply_add(scale, sums[j][v], S::load(to, last_count)), last_count);
      }
    }
  }
}

template <class S, int kPacks = S::kTilePacks>
void add_tile(Index depth, const double* a, const Factor& b, double alpha, const Target& c) {
  if constexpr (kPacks > 1) {
    if (c.rows <= (kPacks - 1) * S::kWidth) return add_tile<S, kPacks - 1>(depth, a, b, alpha, c);
  }
  add_packs<S, kPacks>(depth, a, b, alpha, c);
}

template <class S>
const Loops* loops_for() {
  static constexpr Loops kLoops = {S::kTilePacks * S::kWidth,
                                   S::kTileCols,
                                   dot<S>,
                                   axpy<S>,
                                   rotate<S>,
                                   shift_scale<S>,
                                   exp<S>,
                                   logistic_slopes<S>,
                                   add_product<S>,
                                   transposed_product<S>,
                                   solve_upper<S>,
                                   solve_upper_transposed<S>,
                                   copy<S>,
                                   transpose<S>,
                                   add_tile<S>};
  return &kLoops;
}

}  // namespace penaltypath::simd

#endif  // PENALTYPATH_LINALG_SIMD_BODIES_H_
