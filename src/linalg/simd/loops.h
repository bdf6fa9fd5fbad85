// The innermost loops, compiled once for each instruction set and chosen at run time.
// Each result depends on the numbers alone, never on their addresses or on their place in a matrix,
// so equal columns give equal answers to the last bit and work can be split anywhere.
#ifndef PENALTYPATH_LINALG_SIMD_LOOPS_H_
#define PENALTYPATH_LINALG_SIMD_LOOPS_H_

#include <cstddef>

// GCC on Windows spills wide registers to a stack that it has not aligned for them.
#if defined(__x86_64__) && !defined(_WIN32) && !defined(__CYGWIN__)
#define PENALTYPATH_WIDE_LOOPS
#endif

namespace penaltypath::simd {

using Index = std::ptrdiff_t;

// A borrowed matrix whose columns start `ld` numbers apart.
template <class Number>
struct Strided {
  Number* data;
  Index rows;
  Index cols;
  Index ld;

  Number* at(Index i, Index j) const { return data + i + j * ld; }
  Strided block(Index i, Index j, Index height, Index width) const {
    return {at(i, j), height, width, ld};
  }
};
using Source = Strided<const double>;
using Target = Strided<double>;

// The right factor of a product, with entry (l, j) at data[l * down + j * across].
struct Factor {
  const double* data;
  Index down;
  Index across;
  // Where the next tile's columns lie end to end, how far on they start; otherwise zero.
  Index ahead = 0;
};

// Those without a comment are described in linalg/kernels.h.
struct Loops {
  Index tile_rows;
  Index tile_cols;

  double (*dot)(Index n, const double* x, const double* y);
  void (*axpy)(Index n, double a, const double* x, double* y);
  void (*rotate)(Index n, double c, double s, double* x, double* y);
  // y = (x - shift) * scale, entry by entry. A null `scale` stands for ones.
  void (*shift_scale)(Index n, const double* x, double shift, const double* scale, double* y);
  void (*exp)(Index n, const double* x, double* y);
  double (*logistic_slopes)(Index n, const double* y, const double* weight, double* eta);
  void (*add_product)(const Source& a, double alpha, const double* x, double* y);
  void (*transposed_product)(const Source& a, const double* x, double* y);
  void (*solve_upper)(const Source& r, double* x);
  void (*solve_upper_transposed)(const Source& r, double* x);

  // Write A, or A', to a matrix with columns `ld` apart.
  void (*copy)(const Source& a, double* to, Index ld);
  void (*transpose)(const Source& a, double* to, Index ld);
  // C += alpha A B for a C of at most one tile. A has `depth` columns, tile_rows numbers apart.
  void (*add_tile)(Index depth, const double* a, const Factor& b, double alpha, const Target& c);
};

// The wide ones are null where the build or the processor lacks their instructions.
const Loops* portable_loops();
const Loops* avx2_loops();
const Loops* avx512_loops();

}  // namespace penaltypath::simd

#endif  // PENALTYPATH_LINALG_SIMD_LOOPS_H_
