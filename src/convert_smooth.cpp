#include "convert_smooth.h"

#include <string>
#include <utility>
#include <vector>

#include "convert_image.h"
#include "convert_likelihood.h"
#include "problem/family.h"
#include "problem/glm.h"

namespace penaltypath {
namespace {

// From what core_family() makes in R.
Family read_family(SEXP family) {
  if (Rf_isFunction(family) == FALSE) {
    const Rcpp::List parts(family);
    return make_family(Rcpp::as<std::string>(parts["variance"]),
                       Rcpp::as<double>(parts["parameter"]),
                       {Rcpp::as<std::string>(parts["link"]), Rcpp::as<double>(parts["exponent"])});
  }
  const auto losses = [call = Rcpp::Function(family)](const Vector& y, const Vector& eta,
                                                      PredictorExpansion& out) {
    const Rcpp::List parts = call(wrap_vector(eta));
    out.value = read_vector(parts["value"], y.size());
    out.slope = read_vector(parts["slope"], y.size());
    out.curvature = read_vector(parts["curvature"], y.size());
    out.size = read_vector(parts["size"], y.size());
  };
  return {losses};
}

std::unique_ptr<SmoothFunction> read_glm(const Rcpp::List& spec, Index n, int threads) {
  const Columns matrix = view_columns(spec["matrix"]);
  const Vector centre = read_optional(spec["centre"], matrix.cols);
  std::unique_ptr<Design> design =
      with_image_operators(make_deferred_design(matrix, centre, threads), {}, spec);
  std::unique_ptr<PredictorLoss> loss = read_predictor_loss(spec);
  const Index predictors = loss->weights().size();
  require_intact(design->rows() > 0 && predictors > 0 && predictors % design->rows() == 0);
  const Index copies = predictors / design->rows();
  GlmData data{read_optional(spec["offset"], predictors),
               read_optional(spec["ridge"], copies * design->cols()),
               Rcpp::as<bool>(spec["intercept"]),
               matrix.is_dense(),
               threads,
               matrix,
               centre};
  if (spec.containsElementNamed("differences")) data.matrix.reset();
  data.separable = spec.containsElementNamed("separable") && Rcpp::as<bool>(spec["separable"]);
  data.coercive = spec.containsElementNamed("coercive") && Rcpp::as<bool>(spec["coercive"]);
  require_intact(copies * (design->cols() + (data.intercept ? 1 : 0)) == n);
  return make_glm(std::move(design), std::move(loss), std::move(data));
}

std::unique_ptr<SmoothFunction> read_given(const Rcpp::List& spec) {
  const auto derivatives = [call = Rcpp::Function(spec["derivatives"])](const Vector& x) {
    const Rcpp::RObject result = call(wrap_vector(x));
    if (result.isNULL()) return std::optional<Derivatives>();
    const Rcpp::List parts(result);
    const Index n = x.size();
    const Vector hessian = read_vector(parts["hessian"], n * n);
    return std::optional<Derivatives>(
        {read_vector(parts["value"], 1)[0], read_vector(parts["gradient"], n),
         Eigen::Map<const Matrix>(hessian.data(), n, n), read_vector(parts["lengths"], n)});
  };
  return make_given_function(derivatives, Rcpp::as<double>(spec["accuracy"]));
}

// Whether a function is a quadratic, or a regression with squared error.
bool is_quadratic(const Rcpp::List& spec) {
  const auto kind = Rcpp::as<std::string>(spec["kind"]);
  if (kind != "glm") return kind == "quadratic";
  if (spec.containsElementNamed("likelihood") || Rf_isFunction(spec["family"]) == TRUE)
    return false;
  const Rcpp::List parts = spec["family"];
  return Rcpp::as<std::string>(parts["variance"]) == "power" &&
         Rcpp::as<double>(parts["parameter"]) == 0 &&
         Rcpp::as<std::string>(parts["link"]) == "power" &&
         Rcpp::as<double>(parts["exponent"]) == 1;
}

// `norms` gives each affine row the number of its block, from one, or else zero.
Blocks read_blocks(const Rcpp::List& spec, const Rows& rows) {
  if (!spec.containsElementNamed("norms") || Rf_isNull(spec["norms"]) == TRUE) return {};
  const Vector numbers = read_vector(spec["norms"], rows.size());
  std::vector<Block> blocks;
  for (Index i = 0; i < rows.size(); ++i) {
    require_intact(numbers[i] >= 0 && numbers[i] <= static_cast<double>(blocks.size() + 1));
    const auto number = static_cast<std::size_t>(numbers[i]);
    if (number == 0) continue;
    if (number > blocks.size()) blocks.emplace_back();
    Block& block = blocks[number - 1];
    block.push_back(i);
    const Price& price = rows.price(i);
    require_intact(price.equality && price.weight > 0 && !price.hard() &&
                   price.weight == rows.price(block.front()).weight);
  }
  return {rows, std::move(blocks), Options{}.rank_tol};
}

}  // namespace

Vector read_vector(SEXP object, Index size) {
  Vector result = view_vector(object);
  require_intact(result.size() == size);
  return result;
}

Vector read_optional(SEXP object, Index size) {
  return read_vector(object, Rf_isNull(object) == TRUE ? 0 : size);
}

std::unique_ptr<PredictorLoss> read_predictor_loss(const Rcpp::List& spec) {
  if (spec.containsElementNamed("likelihood")) return read_likelihood(spec);
  const Vector y = view_vector(spec["y"]);
  return make_family_loss(read_family(spec["family"]), y, read_vector(spec["weights"], y.size()));
}

std::unique_ptr<SmoothFunction> read_function(const Rcpp::List& spec, Index n, int threads) {
  const auto kind = Rcpp::as<std::string>(spec["kind"]);
  if (kind == "given") return read_given(spec);
  if (kind == "glm") return read_glm(spec, n, threads);
  const Columns matrix = view_columns(spec["matrix"]);
  if (kind == "quadratic") {
    require_intact(matrix.rows == n && matrix.cols == n);
    return make_quadratic_function(matrix, read_vector(spec["linear"], n),
                                   Rcpp::as<double>(spec["constant"]));
  }
  if (kind == "log_sum_exp") {
    require_intact(matrix.is_dense() && matrix.rows > 0 && matrix.cols == n);
    return make_log_sum_exp(matrix.dense(), read_vector(spec["shift"], matrix.rows),
                            Rcpp::as<bool>(spec["coercive"]));
  }
  throw InputError("The loss \"" + kind + "\" is unknown.\nFit again.");
}

Program build_program(const Rcpp::List& spec, int threads) {
  const Index first = Rcpp::as<int>(spec["intercept"]);
  const Index n = first + Rcpp::as<int>(spec["n"]);
  require_intact(first >= 0 && n > first);
  std::unique_ptr<SmoothFunction> objective = read_function(spec["objective"], n, threads);
  std::vector<CurvedRow> curved;
  const Rcpp::List functions = spec["curved"];
  const Vector weights = read_vector(spec["weights"], functions.size());
  for (Index j = 0; j < weights.size(); ++j) {
    curved.push_back({read_function(functions[j], n, threads), weights[j]});
  }
  if (const Rcpp::RObject priced = spec["priced"]; !priced.isNULL()) {
    curved.push_back({read_function(Rcpp::List(priced), n, threads), 1, true});
  }
  Rows rows = read_rows(spec["blocks"], n, first);
  Blocks blocks = read_blocks(spec, rows);
  Program program(std::move(objective), std::move(rows), std::move(curved), std::move(blocks));
  if (is_quadratic(spec["objective"])) program.note_quadratic_objective();
  return program;
}

}  // namespace penaltypath
