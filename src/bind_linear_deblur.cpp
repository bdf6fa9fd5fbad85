// Deblurring and the synthesis model with squared error, and the conversion of
// convert_image.h.
#include <algorithm>
#include <utility>

#include "convert.h"
#include "convert_image.h"
#include "linear/deblur/trace_deblur.h"
#include "problem/convolution.h"
#include "problem/dictionary.h"

namespace penaltypath {
namespace {

// From a squares_loss whose design is the blur.
std::unique_ptr<Quadratic> read_image_loss(const Rcpp::List& loss, int threads) {
  const Columns blur = view_columns(loss["x"]);
  const auto y = view_vector(loss["y"]);
  const Vector root_weight = view_vector(loss["weights"]).cwiseSqrt();
  require_intact(y.size() > 0 && blur.rows == y.size() && blur.cols == y.size() &&
                 root_weight.size() == y.size() && y.allFinite() && root_weight.allFinite());
  return make_least_squares(
      with_image_operators(make_design(blur, {}, root_weight, threads), root_weight, loss),
      y.cwiseProduct(root_weight), {});
}

}  // namespace

std::unique_ptr<Design> with_image_operators(std::unique_ptr<Design> design, Vector root_weight,
                                             const Rcpp::List& loss) {
  if (!loss.containsElementNamed("dims")) return design;
  const Rcpp::IntegerVector dims = loss["dims"];
  const Index n = design->cols();
  require_intact(dims.size() == 3 && *std::min_element(dims.begin(), dims.end()) > 0 &&
                 design->rows() == n &&
                 1.0 * dims[0] * dims[1] * dims[2] == static_cast<double>(n));
  if (loss.containsElementNamed("kernel")) {
    const Columns kernel = view_columns(loss["kernel"]);
    require_intact(kernel.is_dense() && kernel.rows > 0 && kernel.cols > 0);
    if (root_weight.size() == 0) root_weight.setOnes(n);
    design = make_convolution(kernel.dense(), dims[0], dims[1], std::move(root_weight),
                              design->squared_norms());
  }
  if (!loss.containsElementNamed("differences")) return design;
  const Columns edges = view_columns(loss["differences"]);
  require_intact(!edges.is_dense() && edges.cols == n);
  return make_dictionary(std::move(design), edges, dims[2]);
}

}  // namespace penaltypath

// The slots of the dgCMatrix that convolves an image with a kernel.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_convolution_slots(SEXP kernel, int height, int width) {
  using namespace penaltypath;
  const Interruptible interruptible;
  const Convolver convolver(view_columns(kernel).dense(), height, width);
  const std::vector<int> start = convolver.column_starts();
  Rcpp::IntegerVector index = Rcpp::no_init(start.back());
  Rcpp::NumericVector value = Rcpp::no_init(start.back());
  convolver.fill(start, index.begin(), value.begin());
  return Rcpp::List::create(Rcpp::Named("p") = start, Rcpp::Named("i") = index,
                            Rcpp::Named("x") = value);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_deblur(const Rcpp::List& loss, const Rcpp::List& blocks, SEXP start,
                             const Rcpp::List& settings) {
  using namespace penaltypath;
  const Options options = read_options(settings);
  const std::unique_ptr<Quadratic> squares = read_image_loss(loss, options.threads);
  Rows rows = read_rows(blocks, squares->size());
  const std::vector<Side> sides = read_sides(start);
  require_intact(sides.empty() || static_cast<Index>(sides.size()) == rows.size());
  return wrap_linear_path(trace_deblur(*squares, std::move(rows), sides, options));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_synthesis(const Rcpp::List& loss, const Rcpp::List& blocks, SEXP start,
                                const Rcpp::List& settings) {
  using namespace penaltypath;
  const Options options = read_options(settings);
  const std::unique_ptr<Quadratic> squares = read_image_loss(loss, options.threads);
  return wrap_linear_path(
      trace_linear(*squares, read_rows(blocks, squares->size()), read_sides(start), options));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_deblur_denoising(const Rcpp::List& loss, SEXP steps) {
  using namespace penaltypath;
  const Interruptible interruptible;
  const std::unique_ptr<Quadratic> squares = read_image_loss(loss, 1);
  const Columns points = view_columns(steps);
  require_intact(points.is_dense() && points.rows == squares->size());
  const Denoising denoising =
      equivalent_denoising(*squares, view_columns(loss["x"]), points.dense());
  return Rcpp::List::create(Rcpp::Named("values") = wrap_matrix(denoising.values),
                            Rcpp::Named("weight") = denoising.weight);
}
