// Selective inference and conformal prediction, which move the response at one rho.
#include "convert.h"
#include "response/conformal.h"
#include "response/joined_design.h"
#include "response/selection.h"
#include "statistics/moments.h"

namespace pp = penaltypath;

namespace {

// From a squares_loss whose `ridge` has a value for each column.
pp::SquaresData read_response_data(const Rcpp::List& loss, const pp::Columns& x) {
  pp::SquaresData data{x, pp::view_vector(loss["y"]), pp::view_vector(loss["weights"]),
                       pp::view_vector(loss["ridge"]), Rcpp::as<bool>(loss["intercept"])};
  pp::require_intact(data.x.rows > 0 && data.x.cols > 0 && data.y.size() == data.x.rows &&
                     data.weights.size() == data.x.rows && data.ridge.size() == data.x.cols &&
                     data.y.allFinite());
  return data;
}

pp::JoinedDesign join_row(SEXP x, SEXP row) {
  const pp::Columns columns = pp::view_columns(x);
  const auto last = pp::view_vector(row);
  pp::require_intact(last.size() == columns.cols);
  return {columns, last};
}

Rcpp::List wrap_ending(const pp::Ending& ending) {
  return Rcpp::List::create(Rcpp::Named("status") = pp::status_name(ending.status),
                            Rcpp::Named("cause") = ending.cause);
}

// A column for each segment, which holds x and then the multipliers.
Rcpp::NumericMatrix wrap_points(const std::vector<pp::ResponseSegment>& segments, pp::Index size,
                                pp::Vector pp::Leg::Lines::*part) {
  pp::Matrix points(size, static_cast<pp::Index>(segments.size()));
  for (pp::Index k = 0; k < points.cols(); ++k) {
    points.col(k) << segments[k].x.*part, segments[k].multipliers.*part;
  }
  return pp::wrap_matrix(points);
}

}  // namespace

// As core_column_scales(), for x with one more `row`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_joined_scales(SEXP x, SEXP row, SEXP weights) {
  const pp::JoinedDesign joined = join_row(x, row);
  const auto counts = pp::view_vector(weights);
  pp::require_intact(counts.size() == joined.columns().rows);
  return pp::wrap_vector(pp::column_scales(joined.columns(), counts));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_zero_limits(const Rcpp::List& blocks, int variables, double rho) {
  const pp::ZeroLimits limits = pp::zero_limits(pp::read_rows(blocks, variables), rho);
  return Rcpp::List::create(Rcpp::Named("lower") = pp::wrap_vector(limits.lower),
                            Rcpp::Named("upper") = pp::wrap_vector(limits.upper));
}

// For each column of `rates`, the segments on which the `selecting` rows are as in `sides`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_find_model(const Rcpp::List& loss, const Rcpp::List& blocks, double rho, SEXP sides,
                           const Rcpp::IntegerVector& selecting, bool signs, SEXP rates,
                           const Rcpp::List& settings) {
  const pp::SquaresData data = read_response_data(loss, pp::view_columns(loss["x"]));
  const pp::Rows rows = pp::read_rows(blocks, data.x.cols);
  const pp::Columns directions = pp::view_columns(rates);
  pp::SelectedModel model{pp::read_sides(sides), {}, signs};
  pp::require_intact(static_cast<pp::Index>(model.sides.size()) == rows.size() &&
                     directions.is_dense() && directions.rows == data.x.cols);
  for (const int row : selecting) {
    pp::require_intact(row >= 1 && row <= rows.size());
    model.rows.push_back(row - 1);
  }
  const pp::Options options = pp::read_options(settings);
  pp::Watch watch(options);
  const auto quadratic = pp::centre_squares(data, pp::find_centring(data), options);
  pp::MovingResponse response(*quadratic, rows, rho, options, watch);

  std::vector<pp::ResponseSegment> found;
  std::vector<int> direction;
  pp::Ending ending;
  for (int k = 0; k < directions.cols && ending.complete(); ++k) {
    ending = pp::find_model(response, directions.dense().col(k), model, found);
    direction.resize(found.size(), k + 1);
  }
  using Numbers = Rcpp::NumericVector;
  const pp::Index size = data.x.cols + rows.size();
  Rcpp::List result = wrap_ending(ending);
  result["direction"] = Rcpp::wrap(direction);
  result["from"] = pp::wrap_field<Numbers>(found, [](const auto& part) { return part.from; });
  result["to"] = pp::wrap_field<Numbers>(found, [](const auto& part) { return part.to; });
  result["base"] = wrap_points(found, size, &pp::Leg::Lines::base);
  result["rate"] = wrap_points(found, size, &pp::Leg::Lines::rate);
  return result;
}

// The loss's last observation has its predictors in `row`, apart from `x`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_conformal_set(const Rcpp::List& loss, const Rcpp::List& blocks, double rho,
                              SEXP sides, const Rcpp::List& rule, const Rcpp::List& settings) {
  const pp::JoinedDesign joined = join_row(loss["x"], loss["row"]);
  const pp::SquaresData data = read_response_data(loss, joined.columns());
  const pp::Rows rows = pp::read_rows(blocks, data.x.cols);
  const pp::BasisState start = pp::read_sides(sides);
  const pp::ConformalRule conformal{Rcpp::as<int>(rule["rank"]), Rcpp::as<double>(rule["leverage"]),
                                    Rcpp::as<double>(rule["horizon"])};
  pp::require_intact(static_cast<pp::Index>(start.size()) == rows.size() && conformal.rank >= 1);
  const pp::ConformalSet set =
      pp::conformal_set(data, rows, rho, start, conformal, pp::read_options(settings));
  using Numbers = Rcpp::NumericVector;
  Rcpp::List result = wrap_ending(set.ending);
  result["from"] = pp::wrap_field<Numbers>(set.pieces, [](auto piece) { return piece.first; });
  result["to"] = pp::wrap_field<Numbers>(set.pieces, [](auto piece) { return piece.second; });
  result["searched"] = Numbers::create(set.searched.first, set.searched.second);
  return result;
}
