#include "convert.h"

#include <algorithm>
#include <array>
#include <memory>
#include <string>

#include "linear/trace.h"
#include "path/alarm.h"

namespace penaltypath {
namespace {

const int* integer_slot(SEXP object, const char* name, R_xlen_t length) {
  SEXP slot = Rf_getAttrib(object, Rf_install(name));
  require_intact(TYPEOF(slot) == INTSXP && Rf_xlength(slot) == length);
  return INTEGER(slot);
}

Columns view_sparse(SEXP object) {
  const int* dim = integer_slot(object, "Dim", 2);
  require_intact(dim[0] >= 0 && dim[1] >= 0);
  const Eigen::Map<const Vector> value = view_vector(Rf_getAttrib(object, Rf_install("x")));
  const Columns view{dim[0], dim[1], value.data(), integer_slot(object, "i", value.size()),
                     integer_slot(object, "p", R_xlen_t{dim[1]} + 1)};
  require_intact(view.start[0] == 0 && view.start[view.cols] == value.size() &&
                 std::is_sorted(view.start, view.start + view.cols + 1) &&
                 std::all_of(view.index, view.index + value.size(),
                             [&](int i) { return i >= 0 && i < view.rows; }));
  return view;
}

// R looks at the limits of setTimeLimit() on only one call in six.
SEXP poll_r(void* /*unused*/) {
  for (int call = 0; call < 6; ++call) R_CheckUserInterrupt();
  return R_NilValue;
}

// As check_interrupt(), but an interrupt is taken and reported.
bool take_interrupt() {
  const Rcpp::CharacterVector classes("interrupt");
  const auto handler = [](SEXP condition, void* /*unused*/) { return condition; };
  return Rcpp::unwindProtect([&]() -> SEXP {
           return R_tryCatch(poll_r, nullptr, classes, handler, nullptr, nullptr, nullptr);
         }) != R_NilValue;
}

// The alarms of the runs in progress, the innermost last. A user's function may start a run too.
std::vector<std::weak_ptr<Alarm>>& live_alarms() {
  static std::vector<std::weak_ptr<Alarm>> alarms;
  while (!alarms.empty() && alarms.back().expired()) alarms.pop_back();
  return alarms;
}

template <class Enum>
Enum read_choice(SEXP choice, std::initializer_list<const char*> names) {
  const auto* found = std::find(names.begin(), names.end(), Rcpp::as<std::string>(choice));
  require_intact(found != names.end());
  return static_cast<Enum>(found - names.begin());
}

Rcpp::List wrap_sparse(const std::vector<Node>& nodes, SparseVector Node::*part) {
  Rcpp::NumericVector start(nodes.size() + 1);
  R_xlen_t total = 0;
  R_xlen_t k = 0;
  for (const Node& node : nodes) {
    total += static_cast<R_xlen_t>((node.*part).index.size());
    start[++k] = static_cast<double>(total);
  }
  Rcpp::IntegerVector index = Rcpp::no_init(total);
  Rcpp::NumericVector value = Rcpp::no_init(total);
  int* next_index = index.begin();
  double* next_value = value.begin();
  for (const Node& node : nodes) {
    const SparseVector& column = node.*part;
    next_index = std::transform(column.index.begin(), column.index.end(), next_index,
                                [](int i) { return i + 1; });
    next_value = std::copy(column.value.begin(), column.value.end(), next_value);
  }
  return Rcpp::List::create(Rcpp::Named("start") = start, Rcpp::Named("index") = index,
                            Rcpp::Named("value") = value);
}

Rcpp::List wrap_changes(const std::vector<Change>& changes) {
  using Rcpp::IntegerVector;
  return Rcpp::List::create(Rcpp::Named("rho") = wrap_field<Rcpp::NumericVector>(
                                changes, [](const Change& c) { return c.rho; }),
                            Rcpp::Named("row") = wrap_field<IntegerVector>(
                                changes, [](const Change& c) { return c.row + 1; }),
                            Rcpp::Named("from") = wrap_field<IntegerVector>(
                                changes, [](const Change& c) { return static_cast<int>(c.from); }),
                            Rcpp::Named("to") = wrap_field<IntegerVector>(
                                changes, [](const Change& c) { return static_cast<int>(c.to); }));
}

}  // namespace

void require_intact(bool holds) {
  if (!holds) throw InputError("The fit or its data are damaged.\nFit the path again.");
}

void check_interrupt() { Rcpp::unwindProtect(poll_r, nullptr); }

std::optional<Ending> due_ending() {
  if (live_alarms().empty()) return std::nullopt;
  const std::shared_ptr<Alarm> alarm = live_alarms().back().lock();
  return alarm->guard([&] { alarm->poll(); });
}

bool run_has_results() {
  return !live_alarms().empty() && live_alarms().back().lock()->has_results();
}

Eigen::Map<const Vector> view_vector(SEXP object) {
  if (Rf_isNull(object) == TRUE) return {nullptr, 0};
  require_intact(TYPEOF(object) == REALSXP);
  return {REAL(object), Rf_xlength(object)};
}

Columns view_columns(SEXP object) {
  if (Rf_isNull(object) == TRUE) return {};
  if (Rf_inherits(object, "dgCMatrix") == TRUE) return view_sparse(object);
  require_intact(Rf_isMatrix(object) == TRUE);
  return {Rf_nrows(object), Rf_ncols(object), view_vector(object).data()};
}

Rcpp::NumericVector wrap_vector(const VectorView& v) { return {v.data(), v.data() + v.size()}; }

Rcpp::NumericMatrix wrap_matrix(const MatrixView& m) {
  Rcpp::NumericMatrix result =
      Rcpp::no_init(static_cast<int>(m.rows()), static_cast<int>(m.cols()));
  Eigen::Map<Matrix>(result.begin(), m.rows(), m.cols()) = m;
  return result;
}

Options read_options(const Rcpp::List& settings) {
  const auto number = [&](const char* name) { return Rcpp::as<double>(settings[name]); };
  Options options;
  options.rho_low = number("rho_low");
  options.rho_high = number("rho_high");
  options.direction = read_choice<Direction>(settings["direction"], {"auto", "up", "down"});
  options.stepper = read_choice<Stepper>(settings["stepper"], {"newton", "rk45"});
  options.backend = read_choice<Backend>(settings["backend"], {"auto", "sweep", "nullspace"});
  options.threads = Rcpp::as<int>(settings["threads"]);
  options.max_events = number("max_events");
  options.max_seconds = number("max_seconds");
  options.max_memory = number("max_memory");
  options.tie_tol = number("tie_tol");
  options.rank_tol = number("rank_tol");
  options.drift_tol = number("drift_tol");
  options.step_tol = number("step_tol");
  const Rcpp::RObject report = settings["report"];
  const bool keeps_results = Rcpp::as<bool>(settings["keeps_results"]);
  options.alarm = std::make_shared<Alarm>(options.max_seconds, [keeps_results] {
    if (!keeps_results) check_interrupt();
    return keeps_results && take_interrupt();
  });
  live_alarms().emplace_back(options.alarm);
  options.keep_going = [report, alarm = options.alarm](double rho, double events) {
    if (alarm->interrupted()) return false;
    return report.isNULL() || Rcpp::as<bool>(Rcpp::Function(report)(rho, events));
  };
  return options;
}

Rows read_rows(const Rcpp::List& blocks, Index variables, Index first) {
  Rows rows(variables);
  for (const Rcpp::List block : blocks) {
    const Columns matrix = view_columns(block["matrix"]);
    const Eigen::Map<const Vector> rhs = view_vector(block["rhs"]);
    const Eigen::Map<const Vector> weights = view_vector(block["weights"]);
    require_intact(first + matrix.cols == variables && rhs.size() == matrix.rows &&
                   weights.size() == matrix.rows);
    const bool equality = Rcpp::as<bool>(block["equality"]);
    std::vector<Price> prices(matrix.rows);
    for (Index i = 0; i < matrix.rows; ++i) prices[i] = {weights[i], equality};
    if (block.containsElementNamed("fixed") && Rf_isNull(block["fixed"]) == FALSE) {
      const Columns fixed = view_columns(block["fixed"]);
      require_intact(fixed.is_dense() && fixed.rows == matrix.rows && fixed.cols == 2);
      for (Index i = 0; i < matrix.rows; ++i) {
        prices[i].fixed = {fixed.dense()(i, 0), fixed.dense()(i, 1)};
        require_intact(prices[i].fixed.lower <= 0 && prices[i].fixed.upper >= 0);
      }
    }
    rows.append(matrix, first, rhs, prices);
  }
  return rows;
}

std::vector<Side> read_sides(SEXP sides) {
  if (Rf_isNull(sides) == TRUE) return {};
  require_intact(TYPEOF(sides) == INTSXP);
  std::vector<Side> result(Rf_xlength(sides));
  std::transform(INTEGER(sides), INTEGER(sides) + result.size(), result.begin(), [](int side) {
    require_intact(side >= -1 && side <= 1);
    return static_cast<Side>(side);
  });
  return result;
}

Rcpp::IntegerVector wrap_sides(const std::vector<Side>& sides) {
  return wrap_field<Rcpp::IntegerVector>(sides, [](Side side) { return static_cast<int>(side); });
}

const char* status_name(Status status) {
  static constexpr std::array<const char*, 6> kNames = {"complete",   "limit",     "interrupted",
                                                        "infeasible", "unbounded", "numerical"};
  return kNames.at(static_cast<int>(status));
}

Rcpp::List wrap_record(const Record& record) {
  const std::vector<Node>& nodes = record.nodes();
  return Rcpp::List::create(
      Rcpp::Named("range") = record.started()
                                 ? Rcpp::NumericVector::create(record.low(), record.high())
                                 : Rcpp::NumericVector(0),
      Rcpp::Named("downward") = record.downward(),
      Rcpp::Named("status") = status_name(record.ending().status),
      Rcpp::Named("cause") = record.ending().cause,
      Rcpp::Named("sides") = wrap_sides(record.sides()),
      Rcpp::Named("changes") = wrap_changes(record.changes()),
      Rcpp::Named("nodes") =
          Rcpp::List::create(Rcpp::Named("rho") = wrap_field<Rcpp::NumericVector>(
                                 nodes, [](const Node& node) { return node.rho; }),
                             Rcpp::Named("x") = wrap_sparse(nodes, &Node::x),
                             Rcpp::Named("multipliers") = wrap_sparse(nodes, &Node::multipliers)),
      Rcpp::Named("counts") = record.counts());
}

Rcpp::List wrap_linear_path(const LinearPath& path) {
  Rcpp::List piece = wrap_record(path.record);
  if (path.floor) piece["floor"] = *path.floor;
  if (!path.jumps.empty())
    piece["jumps"] = Rcpp::NumericVector(path.jumps.begin(), path.jumps.end()).sort();
  if (!path.conflict.empty()) {
    piece["conflict"] = wrap_field<Rcpp::IntegerVector>(path.conflict, [](int i) { return i + 1; });
  }
  return piece;
}

}  // namespace penaltypath
