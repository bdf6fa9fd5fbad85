// Deblurring, and the synthesis model, with squared error.
#include "convert.h"
#include "linear/deblur/trace_deblur.h"
#include "problem/dictionary.h"

namespace penaltypath {
namespace {

struct WeightedImage {
  std::unique_ptr<Design> blur;
  Vector y;
};

// From a squares_loss whose design is the blur.
WeightedImage read_image(const Rcpp::List& loss, const Options& options) {
  const Columns blur = view_columns(loss["x"]);
  const auto y = view_vector(loss["y"]);
  const Vector root_weight = view_vector(loss["weights"]).cwiseSqrt();
  require_intact(y.size() > 0 && blur.rows == y.size() && blur.cols == y.size() &&
                 root_weight.size() == y.size() && y.allFinite() && root_weight.allFinite());
  return {make_design(blur, {}, root_weight, options.threads), y.cwiseProduct(root_weight)};
}

}  // namespace
}  // namespace penaltypath

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_deblur(const Rcpp::List& loss, const Rcpp::List& blocks, SEXP start,
                             const Rcpp::List& settings) {
  using namespace penaltypath;
  const Options options = read_options(settings);
  WeightedImage image = read_image(loss, options);
  Rows rows = read_rows(blocks, image.y.size());
  const std::vector<Side> sides = read_sides(start);
  require_intact(sides.empty() || static_cast<Index>(sides.size()) == rows.size());
  const auto squares = make_least_squares(std::move(image.blur), image.y, {});
  return wrap_linear_path(trace_deblur(*squares, std::move(rows), sides, options));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_synthesis(const Rcpp::List& loss, SEXP differences, int channels,
                                const Rcpp::List& blocks, SEXP start, const Rcpp::List& settings) {
  using namespace penaltypath;
  const Options options = read_options(settings);
  WeightedImage image = read_image(loss, options);
  const Columns edges = view_columns(differences);
  require_intact(!edges.is_dense() && edges.cols == image.y.size() && channels > 0 &&
                 edges.cols % channels == 0);
  const auto squares =
      make_least_squares(make_dictionary(std::move(image.blur), edges, channels), image.y, {});
  return wrap_linear_path(
      trace_linear(*squares, read_rows(blocks, squares->size()), read_sides(start), options));
}
