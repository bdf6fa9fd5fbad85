#include "linalg/kernels.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "linalg/parallel.h"
#include "linalg/product.h"
#include "linalg/simd/loops.h"
#include "linalg/stopping.h"

namespace penaltypath::kernels {
namespace {

using Form = Product::Form;

// A product with fewer multiplications is not worth a call to the BLAS.
constexpr double kLargeProduct = 1e5;
// One task of a threaded pass over a matrix reads about this many numbers.
constexpr Index kPassNumbers = 1 << 16;
// gram() centres and weights this many rows at a time.
constexpr Index kGramRows = 256;
// The columns that cholesky() factors one by one.
constexpr Index kPanel = 16;

struct CodePath {
  const char* name;
  const simd::Loops* loops;
  bool blas;
};

std::vector<CodePath> available_paths() {
  std::vector<CodePath> paths = {{"portable", simd::portable_loops(), false},
                                 {"blas", simd::portable_loops(), true}};
  if (const auto* loops = simd::avx2_loops()) paths.push_back({"avx2", loops, false});
  if (const auto* loops = simd::avx512_loops()) paths.push_back({"avx512", loops, false});
  return paths;
}

// The wide tiles keep pace with a tuned BLAS. The portable ones beat only the reference BLAS.
CodePath fastest_path() {
  const std::vector<CodePath> paths = available_paths();
  return paths.back().blas && !blas_is_tuned() ? paths.front() : paths.back();
}

CodePath& code_path() {
  static CodePath path = fastest_path();
  return path;
}

const simd::Loops& loops() { return *code_path().loops; }

// Eigen gives a lone column whatever stride it likes, and the BLAS wants at least its length.
template <class View>
simd::Source source(const View& a) {
  return {a.data(), a.rows(), a.cols(), std::max(a.outerStride(), a.rows())};
}

template <class View>
simd::Target target(View& a) {
  return {a.data(), a.rows(), a.cols(), std::max(a.outerStride(), a.rows())};
}

simd::Source source(const simd::Target& a) { return {a.data, a.rows, a.cols, a.ld}; }

void multiply(const Product& product, int threads) {
  if (code_path().blas && product.multiplications() >= kLargeProduct) {
    multiply_by_blas(product);
  } else {
    multiply_by_tiles(product, loops(), threads);
  }
}

// Calls pass(first, count) on runs of columns that cover a matrix of the given size.
template <class Pass>
void for_column_runs(Index rows, Index cols, int threads, const Pass& pass) {
  if (threads == 1 || rows * cols <= kPassNumbers) return pass(0, cols);
  const Index run = 8 * (kPassNumbers / (8 * rows) + 1);
  parallel_for((cols + run - 1) / run, threads, [&](Index task, int /*worker*/) {
    pass(task * run, std::min(run, cols - task * run));
  });
}

// Copies one triangle of a square matrix over the other.
void mirror(const simd::Target& a, bool from_lower) {
  constexpr Index kStrip = 16;
  for (Index first = 0; first < a.cols; first += kStrip) {
    const Index end = std::min(first + kStrip, a.cols);
    for (Index j = first; j < end; ++j) {
      for (Index i = first; i < j; ++i) {
        *a.at(i, j) = *a.at(j, i) = from_lower ? *a.at(j, i) : *a.at(i, j);
      }
    }
    if (end == a.cols) return;
    const simd::Target below = a.block(end, first, a.rows - end, end - first);
    const simd::Target beside = a.block(first, end, end - first, a.cols - end);
    loops().transpose(source(from_lower ? below : beside), (from_lower ? beside : below).data,
                      a.ld);
  }
}

// Overwrites the leading columns of a lower triangle with those of its Cholesky factor.
// The pivot of column j must be above least_pivots[j].
bool factor_columns(const simd::Target& a, const double* least_pivots, int threads) {
  if (a.cols > kPanel) {
    const Index half = kPanel * ((a.cols / kPanel + 1) / 2);
    if (!factor_columns(a.block(0, 0, a.rows, half), least_pivots, threads)) return false;
    const simd::Target rest = a.block(half, half, a.rows - half, a.cols - half);
    const simd::Source done = source(a.block(half, 0, rest.rows, half));
    multiply({Form::abt, done, done.block(0, 0, rest.cols, half), -1, rest, true}, threads);
    return factor_columns(rest, least_pivots + half, threads);
  }
  for (Index j = 0; j < a.cols; ++j) {
    double row[kPanel];
    for (Index k = 0; k < j; ++k) row[k] = *a.at(j, k);
    double* column = a.at(j, j);
    loops().add_product(source(a.block(j, 0, a.rows - j, j)), -1, row, column);
    if (!(column[0] > least_pivots[j]) || !(column[0] > 0)) return false;
    const double root = std::sqrt(column[0]);
    Eigen::Map<Vector>(column + 1, a.rows - j - 1) /= root;
    column[0] = root;
  }
  return true;
}

}  // namespace

double dot(Index n, const double* x, const double* y) { return loops().dot(n, x, y); }

void axpy(Index n, double a, const double* x, double* y) { loops().axpy(n, a, x, y); }

void rotate(Index n, double c, double s, double* x, double* y) { loops().rotate(n, c, s, x, y); }

void exp(Index n, const double* x, double* y) { loops().exp(n, x, y); }

double logistic_slopes(Index n, const double* y, const double* weight, double* eta) {
  return loops().logistic_slopes(n, y, weight, eta);
}

void add_product(const MatrixView& a, double alpha, const double* x, double* y) {
  allow_stop(a.size());
  loops().add_product(source(a), alpha, x, y);
}

void transposed_product(const MatrixView& a, const double* x, double* y, int threads) {
  allow_stop(a.size());
  for_column_runs(a.rows(), a.cols(), threads, [&](Index first, Index count) {
    loops().transposed_product(source(a).block(0, first, a.rows(), count), x, y + first);
  });
}

void solve_upper(const MatrixView& r, double* x) {
  allow_stop(r.size() / 2);
  loops().solve_upper(source(r), x);
}

void solve_upper_transposed(const MatrixView& r, double* x) {
  allow_stop(r.size() / 2);
  loops().solve_upper_transposed(source(r), x);
}

void add_ab(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
            int threads) {
  multiply({Form::ab, source(a), source(b), alpha, target(c), false}, threads);
}

void add_atb(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
             int threads) {
  multiply({Form::atb, source(a), source(b), alpha, target(c), false}, threads);
}

void add_abt(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
             int threads) {
  multiply({Form::abt, source(a), source(b), alpha, target(c), false}, threads);
}

void add_abt_lower(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
                   int threads) {
  multiply({Form::abt, source(a), source(b), alpha, target(c), true}, threads);
}

Matrix gram(const MatrixView& x, const double* centre, const double* root_weight, int threads) {
  Matrix result = Matrix::Zero(x.cols(), x.cols());
  if (centre == nullptr && root_weight == nullptr) {
    multiply({Form::atb, source(x), source(x), 1, target(result), true}, threads);
  } else {
    Matrix z(std::min(kGramRows, x.rows()), x.cols());
    for (Index i = 0; i < x.rows(); i += kGramRows) {
      const Index rows = std::min(kGramRows, x.rows() - i);
      for_column_runs(rows, x.cols(), threads, [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j) {
          loops().shift_scale(rows, source(x).at(i, j), centre == nullptr ? 0 : centre[j],
                              root_weight == nullptr ? nullptr : root_weight + i, &z(0, j));
        }
      });
      const simd::Source part = source(z.topRows(rows));
      multiply({Form::atb, part, part, 1, target(result), true}, threads);
    }
  }
  mirror(target(result), true);
  return result;
}

// The work is done on the lower triangle, where every step runs down columns.
bool cholesky(Eigen::Ref<Matrix> a, double min_pivot, int threads) {
  const Vector least_pivots = min_pivot * a.diagonal();
  mirror(target(a), false);
  if (!factor_columns(target(a), least_pivots.data(), threads)) return false;
  mirror(target(a), true);
  return true;
}

std::vector<std::string> code_paths() {
  std::vector<std::string> names;
  for (const CodePath& path : available_paths()) names.emplace_back(path.name);
  return names;
}

std::string use_code_path(const std::string& name) {
  for (const CodePath& path : available_paths()) {
    if (name == path.name) return std::exchange(code_path(), path).name;
  }
  throw std::invalid_argument("This machine has no code path \"" + name + "\".");
}

}  // namespace penaltypath::kernels
