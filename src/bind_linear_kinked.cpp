// The linear engine on quantile, hinge and Huber losses.
#include <array>

#include "convert_places.h"
#include "linear/kinked/trace_kinked.h"

namespace pp = penaltypath;

namespace {

// From the list that kinked_model() makes in R.
pp::KinkedData read_kinked(const Rcpp::List& model) {
  const auto numbers = [&](const char* name, pp::Index size) -> pp::Vector {
    const Eigen::Map<const pp::Vector> values = pp::view_vector(model[name]);
    pp::require_intact(size > 0 && values.size() == size && values.allFinite());
    return values;
  };
  pp::KinkedData data;
  data.x = pp::view_columns(model["x"]);
  data.intercept = Rcpp::as<bool>(model["intercept"]);
  data.at = numbers("at", data.x.rows);
  data.lower = numbers("lower", data.x.rows);
  data.upper = numbers("upper", data.x.rows);
  data.compliance = numbers("compliance", data.x.rows);
  data.ridge = numbers("ridge", data.variables());
  data.priced = numbers("priced", data.variables());
  return data;
}

pp::Rows read_kinked_terms(const Rcpp::List& model, const pp::KinkedData& data) {
  const int first = Rcpp::as<int>(model["unpenalised"]);
  pp::require_intact(first >= 0);
  return pp::read_rows(model["blocks"], data.variables(), first);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_kinked(const Rcpp::List& model, SEXP start, const Rcpp::List& settings) {
  static constexpr std::array<const char*, 3> kForms = {"straight", "reciprocal", "curved"};
  const pp::KinkedData data = read_kinked(model);
  const pp::Options options = pp::read_options(settings);
  const pp::Rows terms = read_kinked_terms(model, data);
  const pp::BasisState sides = pp::read_sides(start);
  const pp::KinkedPath traced =
      Rcpp::as<bool>(model["precise"])
          ? pp::trace_kinked_precisely(data, terms, sides, options)
          : pp::trace_kinked(data, terms, sides, Rcpp::as<bool>(model["banded"]), options);
  Rcpp::List piece = pp::wrap_linear_path(traced.path);
  piece["form"] = kForms.at(static_cast<int>(traced.form));
  if (!traced.places.empty()) piece["places"] = pp::wrap_places(traced.places);
  return piece;
}

// The points of a piece that has `places`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_kinked_points(const Rcpp::List& model, const Rcpp::List& places, SEXP rho,
                              bool multipliers) {
  const pp::KinkedData data = read_kinked(model);
  const pp::Rows rows =
      pp::Origin(data, pp::Arithmetic::doubles).with_observations(read_kinked_terms(model, data));
  return pp::read_band_points(pp::KinkedLoss(data.ridge, data.x.rows), rows, places,
                              pp::view_vector(rho), multipliers);
}
