// The linear engine on quantile, hinge and Huber losses.
#include <array>

#include "convert.h"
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

pp::Rows read_kinked_terms(const Rcpp::List& blocks, const pp::KinkedData& data) {
  return pp::read_rows(blocks, data.variables(), data.intercept ? 1 : 0);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_kinked(const Rcpp::List& model, const Rcpp::List& blocks, SEXP start,
                             const Rcpp::List& settings) {
  static constexpr std::array<const char*, 3> kForms = {"straight", "reciprocal", "curved"};
  const pp::KinkedData data = read_kinked(model);
  const pp::Options options = pp::read_options(settings);
  const pp::KinkedPath traced =
      pp::trace_kinked(data, read_kinked_terms(blocks, data), pp::read_sides(start), options);
  Rcpp::List piece = pp::wrap_linear_path(traced.path);
  piece["form"] = kForms.at(static_cast<int>(traced.form));
  return piece;
}
