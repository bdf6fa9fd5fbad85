// The hot loops of the core, on the widest instruction set that the processor has.
// On one machine a call gives the same result in every run and for any number of `threads`.
// An output must not overlap an input. Those that take a matrix may be stopped (see stopping.h).
#ifndef PENALTYPATH_LINALG_KERNELS_H_
#define PENALTYPATH_LINALG_KERNELS_H_

#include <string>
#include <vector>

#include "linalg/types.h"

namespace penaltypath::kernels {

// x'y.
double dot(Index n, const double* x, const double* y);

// y += a x.
void axpy(Index n, double a, const double* x, double* y);

// (x, y) = (c x + s y, c y - s x).
void rotate(Index n, double c, double s, double* x, double* y);

// y = exp(x), entry by entry, to a unit or two of the last place. Here y may be x.
void exp(Index n, const double* x, double* y);

// Overwrites eta with weight * (mu - y) for mu = 1 / (1 + exp(-eta)), and returns the sum of
// weight * mu * (1 - mu). Both keep their relative accuracy in the tails.
double logistic_slopes(Index n, const double* y, const double* weight, double* eta);

// y += alpha A x. Columns with x[j] == 0 are not read.
void add_product(const MatrixView& a, double alpha, const double* x, double* y);

// y = A'x.
void transposed_product(const MatrixView& a, const double* x, double* y, int threads = 1);

// Overwrites x with R^-1 x, or with R^-T x, for an upper triangular R.
void solve_upper(const MatrixView& r, double* x);
void solve_upper_transposed(const MatrixView& r, double* x);

// C += alpha A B, C += alpha A'B and C += alpha A B'.
void add_ab(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
            int threads = 1);
void add_atb(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
             int threads = 1);
void add_abt(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
             int threads = 1);

// C += alpha A B' on and below the diagonal. The rest of C is left undefined.
void add_abt_lower(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
                   int threads = 1);

// The whole of (X - 1 centre')' diag(root_weight)^2 (X - 1 centre'), without a copy of X.
// A null `centre` stands for zeros and a null `root_weight` for ones.
Matrix gram(const MatrixView& x, const double* centre, const double* root_weight, int threads = 1);

// Overwrites the upper triangle of A with R, where R'R = A; the rest is left undefined.
// Returns false at the first pivot that is not above min_pivot times its diagonal entry of A.
bool cholesky(Eigen::Ref<Matrix> a, double min_pivot = 0, int threads = 1);

// The code paths that this machine can run: "portable", "blas" (the same, but with large products
// left to R's BLAS), then "avx2" and "avx512" where it has them.
std::vector<std::string> code_paths();

// For tests and benchmarks: changes to one of code_paths(), and returns the one that was in use.
// No kernel may be running.
std::string use_code_path(const std::string& name);

}  // namespace penaltypath::kernels

#endif  // PENALTYPATH_LINALG_KERNELS_H_
