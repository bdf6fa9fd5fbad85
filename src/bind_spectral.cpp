// The semidefinite path. R/engine-spectral.R describes the lists that pass to and fro.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string>

#include "convert.h"
#include "spectral/solve.h"
#include "spectral/trace.h"

namespace penaltypath::spectral {
namespace {

constexpr std::array<Status, 4> kVerdicts = {Status::complete, Status::infeasible,
                                             Status::unbounded, Status::numerical};
constexpr std::array<const char*, 4> kVerdictNames = {"solvable", "infeasible", "unbounded",
                                                      "unknown"};

double read_positive(SEXP number) {
  const auto value = view_vector(number);
  require_intact(value.size() == 1 && value[0] > 0 && std::isfinite(value[0]));
  return value[0];
}

spectral::Program read_program(const Rcpp::List& data, const Options& options) {
  const auto given = view_vector(data["orders"]);
  const auto cost = view_vector(data["cost"]);
  const auto rhs = view_vector(data["rhs"]);
  const Columns constraints = view_columns(data["constraints"]);
  require_intact(given.size() > 0 && (given.array() >= 1).all() &&
                 (given.array() == given.array().floor()).all() &&
                 given.squaredNorm() == static_cast<double>(cost.size()) &&
                 constraints.rows == cost.size() && constraints.cols == rhs.size());
  // The blocks are not known until the program is built, which itself takes O(m^2) memory.
  require_workspace(rhs.size(), 0, options);
  spectral::Program program({given.data(), given.data() + given.size()}, cost, constraints, rhs);
  require_workspace(rhs.size(), program.cost().size(), options);
  return program;
}

spectral::Schedule read_schedule(const Rcpp::List& outlook) {
  return {read_positive(outlook["initial"]), read_positive(outlook["decay"])};
}

SparseVector read_column(const Rcpp::List& part, Index k) {
  const auto start = view_vector(part["start"]);
  const auto value = view_vector(part["value"]);
  SEXP index = part["index"];
  require_intact(TYPEOF(index) == INTSXP && Rf_xlength(index) == value.size() &&
                 k + 1 < start.size() && start[k] >= 0 && start[k] <= start[k + 1] &&
                 start[k + 1] <= static_cast<double>(value.size()));
  SparseVector column;
  for (auto j = static_cast<Index>(start[k]); j < static_cast<Index>(start[k + 1]); ++j) {
    column.index.push_back(std::max(INTEGER(index)[j], 0) - 1);
    column.value.push_back(value[j]);
  }
  return column;
}

std::vector<Node> read_nodes(const Rcpp::List& stored) {
  const auto rho = view_vector(stored["rho"]);
  require_intact(rho.size() > 0 && rho.allFinite());
  std::vector<Node> nodes;
  for (Index k = 0; k < rho.size(); ++k) {
    nodes.push_back({rho[k], read_column(stored["x"], k), read_column(stored["multipliers"], k)});
  }
  return nodes;
}

// The multipliers of the equalities, and then tr Z, which is that of the eigenvalue.
Vector all_multipliers(const spectral::Program& program, const Point& point) {
  Vector result(program.rows() + 1);
  result << point.lambda, std::clamp(program.slack(point).dot(program.identity()), 0.0, point.rho);
  return result;
}

Rcpp::RObject wrap_point(const spectral::Program& program, const Point& point) {
  if (point.x.size() == 0) return R_NilValue;
  const Accuracy accuracy = assess(program, point);
  return Rcpp::List::create(
      Rcpp::Named("rho") = point.rho, Rcpp::Named("x") = wrap_vector(program.to_user(point.x)),
      Rcpp::Named("multipliers") = wrap_vector(all_multipliers(program, point)),
      Rcpp::Named("solved") = accuracy.solved(),
      Rcpp::Named("residuals") =
          Rcpp::NumericVector::create(Rcpp::Named("feasibility") = accuracy.infeasibility,
                                      Rcpp::Named("gap") = accuracy.violation + accuracy.ridge));
}

Rcpp::List wrap_outlook(const spectral::Program& program, const Survey& outlook) {
  const bool ray = outlook.verdict == Status::unbounded;
  const auto verdict = std::find(kVerdicts.begin(), kVerdicts.end(), outlook.verdict);
  return Rcpp::List::create(
      Rcpp::Named("verdict") = kVerdictNames.at(verdict - kVerdicts.begin()),
      Rcpp::Named("initial") = outlook.schedule.initial,
      Rcpp::Named("decay") = outlook.schedule.decay, Rcpp::Named("horizon") = outlook.horizon,
      Rcpp::Named("ceiling") = outlook.ceiling,
      Rcpp::Named("certificate") =
          wrap_vector(ray ? program.to_user(outlook.certificate) : outlook.certificate),
      Rcpp::Named("bound") = outlook.bound,
      Rcpp::Named("best") = wrap_point(program, outlook.best));
}

Survey read_outlook(const Rcpp::List& given) {
  const auto verdict = std::find(kVerdictNames.begin(), kVerdictNames.end(),
                                 Rcpp::as<std::string>(given["verdict"]));
  require_intact(verdict != kVerdictNames.end());
  Survey outlook;
  outlook.verdict = kVerdicts.at(verdict - kVerdictNames.begin());
  outlook.schedule = read_schedule(given);
  outlook.horizon = read_positive(given["horizon"]);
  outlook.ceiling = Rcpp::as<double>(given["ceiling"]);
  return outlook;
}

// Calls visit(position, value) for the nonzero entries of some blocks, once packed.
template <class Visitor>
void for_each_packed(const Rcpp::List& blocks, const VectorView& orders, Visitor visit) {
  require_intact(blocks.size() == orders.size());
  Index start = 0;
  for (Index k = 0; k < orders.size(); ++k) {
    SEXP block = blocks[k];
    const bool dense = TYPEOF(block) != VECSXP;
    require_intact(dense || Rf_xlength(block) == 2);
    const auto position = view_vector(dense ? R_NilValue : VECTOR_ELT(block, 0));
    const auto value = view_vector(dense ? block : VECTOR_ELT(block, 1));
    const auto size = static_cast<Index>(orders[k] * orders[k]);
    require_intact(value.size() == (dense ? size : position.size()));
    for (Index j = 0; j < value.size(); ++j) {
      if (value[j] != 0) visit(start + (dense ? j : static_cast<Index>(position[j])), value[j]);
    }
    start += size;
    allow_stop(value.size());
  }
}

}  // namespace
}  // namespace penaltypath::spectral

// The slots of the dgCMatrix that pack_blocks() makes.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_pack_blocks(const Rcpp::List& matrices, SEXP orders) {
  using namespace penaltypath;
  const Interruptible interruptible;
  Rcpp::IntegerVector start(matrices.size() + 1);
  Index count = 0;
  for (Index k = 0; k < matrices.size(); ++k) {
    spectral::for_each_packed(matrices[k], view_vector(orders), [&](Index, double) { ++count; });
    if (count > std::numeric_limits<int>::max()) {
      throw InputError("`A` has more entries than a sparse matrix can hold.\nGive fewer matrices.");
    }
    start[k + 1] = static_cast<int>(count);
  }
  Rcpp::IntegerVector index = Rcpp::no_init(count);
  Rcpp::NumericVector value = Rcpp::no_init(count);
  int* next_index = index.begin();
  double* next_value = value.begin();
  for (const Rcpp::List blocks : matrices) {
    spectral::for_each_packed(blocks, view_vector(orders), [&](Index position, double entry) {
      *next_index++ = static_cast<int>(position);
      *next_value++ = entry;
    });
  }
  return Rcpp::List::create(Rcpp::Named("p") = start, Rcpp::Named("i") = index,
                            Rcpp::Named("x") = value);
}

// `known` is the outlook of an earlier run, or NULL. A survey that a limit cuts short gives none.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_sdp(const Rcpp::List& data, SEXP known, SEXP decay, SEXP sides,
                          const Rcpp::List& settings) {
  using namespace penaltypath;
  using namespace penaltypath::spectral;
  const Options options = read_options(settings);
  const spectral::Program program = read_program(data, options);
  const std::vector<Side> resumed = read_sides(sides);
  require_intact(resumed.empty() ||
                 static_cast<Index>(resumed.size()) == program.rows() + program.order());
  Watch watch(options);
  Survey outlook = Rf_isNull(known) ? survey(program, watch) : read_outlook(known);
  if (const auto ending = watch.check()) {
    Record empty;
    empty.finish(*ending);
    return wrap_record(empty);
  }
  if (!Rf_isNull(decay)) outlook.schedule = {1, read_positive(decay)};

  const SpectralPath path = trace_spectral(program, outlook, resumed, options, watch);
  Rcpp::List piece = wrap_record(path.record);
  if (Rf_isNull(known)) piece["outlook"] = wrap_outlook(program, outlook);
  piece["rest"] = wrap_point(program, path.rest);
  piece["best"] = wrap_point(program, path.best);
  piece["widest_leap"] = path.widest_leap;
  return piece;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_sdp(const Rcpp::List& data, const Rcpp::List& outlook,
                          const Rcpp::List& piece, SEXP rho, const Rcpp::List& settings) {
  using namespace penaltypath;
  using namespace penaltypath::spectral;
  const Options options = read_options(settings);
  const spectral::Program program = read_program(data, options);
  const spectral::Schedule schedule = read_schedule(outlook);
  const std::vector<Node> nodes = read_nodes(piece["nodes"]);
  const bool downward = Rcpp::as<bool>(piece["downward"]);
  const auto at = view_vector(rho);
  require_intact(at.allFinite() && (at.array() >= 0).all());
  Watch watch(options);
  Matrix x(view_vector(data["cost"]).size(), at.size());
  Matrix multipliers(program.rows() + 1, at.size());
  Rcpp::LogicalVector inaccurate(at.size());
  for (Index k = 0; k < at.size(); ++k) {
    const auto [point, accurate] = solve_spectral(program, schedule, nodes, downward, at[k], watch);
    inaccurate[k] = static_cast<int>(!accurate);
    // There is nothing to keep, so an interrupt ends this as it would any R function.
    if (watch.check()) throw Rcpp::internal::InterruptedException();
    x.col(k) = program.to_user(point.x);
    multipliers.col(k) = all_multipliers(program, point);
  }
  return Rcpp::List::create(Rcpp::Named("x") = wrap_matrix(x),
                            Rcpp::Named("multipliers") = wrap_matrix(multipliers),
                            Rcpp::Named("inaccurate") = inaccurate);
}
