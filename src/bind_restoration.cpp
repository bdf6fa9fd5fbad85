// Deblurring and the synthesis model with squared error, and the conversion of
// convert_dictionary.h.
#include "convert.h"
#include "convert_dictionary.h"
#include "linear/deblur/trace_deblur.h"
#include "problem/dictionary.h"

namespace penaltypath {
namespace {

// From a squares_loss whose design is the blur.
std::unique_ptr<Quadratic> read_image_loss(const Rcpp::List& loss, const Options& options) {
  const Columns blur = view_columns(loss["x"]);
  const auto y = view_vector(loss["y"]);
  const Vector root_weight = view_vector(loss["weights"]).cwiseSqrt();
  require_intact(y.size() > 0 && blur.rows == y.size() && blur.cols == y.size() &&
                 root_weight.size() == y.size() && y.allFinite() && root_weight.allFinite());
  return make_least_squares(
      with_dictionary(make_design(blur, {}, root_weight, options.threads), loss),
      y.cwiseProduct(root_weight), {});
}

}  // namespace

std::unique_ptr<Design> with_dictionary(std::unique_ptr<Design> design, const Rcpp::List& loss) {
  if (!loss.containsElementNamed("differences")) return design;
  const Columns edges = view_columns(loss["differences"]);
  const int channels = Rcpp::as<int>(loss["channels"]);
  require_intact(!edges.is_dense() && edges.cols == design->cols() && channels > 0 &&
                 edges.cols >= channels && edges.cols % channels == 0);
  return make_dictionary(std::move(design), edges, channels);
}

}  // namespace penaltypath

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_deblur(const Rcpp::List& loss, const Rcpp::List& blocks, SEXP start,
                             const Rcpp::List& settings) {
  using namespace penaltypath;
  const Options options = read_options(settings);
  const std::unique_ptr<Quadratic> squares = read_image_loss(loss, options);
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
  const std::unique_ptr<Quadratic> squares = read_image_loss(loss, options);
  return wrap_linear_path(
      trace_linear(*squares, read_rows(blocks, squares->size()), read_sides(start), options));
}
