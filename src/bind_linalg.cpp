// The kernels and the switch between their code paths, for tests and benchmarks.
#include <cmath>
#include <string>
#include <vector>

#include "convert.h"
#include "linalg/kernels.h"

namespace {

using penaltypath::Index;
using penaltypath::Matrix;
namespace kernels = penaltypath::kernels;

constexpr double kBorder = 12345.678;

// A matrix inside a border, which shows up any read or write beyond it.
class Framed {
 public:
  explicit Framed(SEXP object) {
    const penaltypath::Columns x = penaltypath::view_columns(object);
    if (!x.is_dense()) Rcpp::stop("A kernel takes dense matrices.");
    whole_.setConstant(x.rows + 3, x.cols + 2, kBorder);
    inside() = x.dense();
  }

  Index rows() const { return whole_.rows() - 3; }
  Index cols() const { return whole_.cols() - 2; }
  bool is(Index height, Index width) const { return rows() == height && cols() == width; }
  Eigen::Ref<Matrix> inside() { return whole_.block(1, 1, rows(), cols()); }
  double* column(Index j = 0) { return &whole_(1, 1 + j); }

  Rcpp::NumericMatrix result() {
    Rcpp::NumericMatrix copy = penaltypath::wrap_matrix(inside());
    inside().setConstant(kBorder);
    if ((whole_.array() != kBorder).any()) Rcpp::stop("A kernel wrote outside its output.");
    return copy;
  }

 private:
  Matrix whole_;
};

bool run_vector_kernel(const std::string& name, Framed& a, Framed& b, double alpha, Framed& c,
                       int threads) {
  const Index m = a.rows();
  const Index n = a.cols();
  if (name == "dot" && n == 1 && b.is(m, 1) && c.is(1, 1)) {
    *c.column() = kernels::dot(m, a.column(), b.column());
  } else if (name == "axpy" && n == 1 && c.is(m, 1)) {
    kernels::axpy(m, alpha, a.column(), c.column());
  } else if (name == "exp" && c.cols() == 1) {
    kernels::exp(c.rows(), c.column(), c.column());
  } else if (name == "logistic_slopes" && n == 1 && b.is(m, 1) && c.is(m, 2)) {
    c.inside().col(1).setConstant(kernels::logistic_slopes(m, a.column(), b.column(), c.column()));
  } else if (name == "rotate" && c.cols() == 2) {
    kernels::rotate(c.rows(), std::cos(alpha), std::sin(alpha), c.column(0), c.column(1));
  } else if (name == "add_product" && b.is(n, 1) && c.is(m, 1)) {
    kernels::add_product(a.inside(), alpha, b.column(), c.column());
  } else if (name == "transposed_product" && b.is(m, 1) && c.is(n, 1)) {
    kernels::transposed_product(a.inside(), b.column(), c.column(), threads);
  } else if (name == "solve_upper" && m == n && c.is(n, 1)) {
    kernels::solve_upper(a.inside(), c.column());
  } else if (name == "solve_upper_transposed" && m == n && c.is(n, 1)) {
    kernels::solve_upper_transposed(a.inside(), c.column());
  } else {
    return false;
  }
  return true;
}

bool run_matrix_kernel(const std::string& name, Framed& a, Framed& b, double alpha, Framed& c,
                       int threads) {
  const Index m = a.rows();
  const Index n = a.cols();
  if (name == "add_ab" && b.rows() == n && c.is(m, b.cols())) {
    kernels::add_ab(a.inside(), b.inside(), alpha, c.inside(), threads);
  } else if (name == "add_atb" && b.rows() == m && c.is(n, b.cols())) {
    kernels::add_atb(a.inside(), b.inside(), alpha, c.inside(), threads);
  } else if (name == "add_abt" && b.cols() == n && c.is(m, b.rows())) {
    kernels::add_abt(a.inside(), b.inside(), alpha, c.inside(), threads);
  } else if (name == "add_abt_lower" && b.cols() == n && c.is(m, b.rows())) {
    kernels::add_abt_lower(a.inside(), b.inside(), alpha, c.inside(), threads);
  } else {
    return false;
  }
  return true;
}

}  // namespace

// What the kernel `name` leaves in its output, which starts as `c`. Vectors are single columns.
// [[Rcpp::export(rng = false)]]
SEXP core_kernel(const std::string& name, SEXP a, SEXP b, double alpha, SEXP c, int threads) {
  Framed left(a);
  Framed right(b);
  Framed output(c);
  if (name == "cholesky" && output.rows() == output.cols()) {
    if (!kernels::cholesky(output.inside(), alpha, threads)) return R_NilValue;
  } else if (!run_vector_kernel(name, left, right, alpha, output, threads) &&
             !run_matrix_kernel(name, left, right, alpha, output, threads)) {
    Rcpp::stop("No kernel has that name and those sizes.");
  }
  return output.result();
}

// [[Rcpp::export(rng = false)]]
SEXP core_kernel_gram(SEXP x, SEXP centre, SEXP root_weight, int threads) {
  Framed data(x);
  const auto shift = penaltypath::view_vector(centre);
  const auto scale = penaltypath::view_vector(root_weight);
  if ((shift.data() != nullptr && shift.size() != data.cols()) ||
      (scale.data() != nullptr && scale.size() != data.rows())) {
    Rcpp::stop("No kernel has that name and those sizes.");
  }
  return penaltypath::wrap_matrix(
      kernels::gram(data.inside(), shift.data(), scale.data(), threads));
}

// [[Rcpp::export(rng = false)]]
std::vector<std::string> core_code_paths() { return kernels::code_paths(); }

// [[Rcpp::export(rng = false)]]
std::string core_use_code_path(const std::string& name) { return kernels::use_code_path(name); }
