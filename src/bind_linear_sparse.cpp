// The linear engine on banded factors. A `problem` is the list that sparse_problem() makes in R.
#include <numeric>

#include "convert_places.h"
#include "linear/sparse/band_order.h"
#include "linear/sparse/band_rank.h"

namespace penaltypath {
namespace {

struct SparseProblem {
  explicit SparseProblem(const Rcpp::List& list)
      : a(view_columns(list["A"])),
        b(view_vector(list["b"])),
        rows(read_rows(list["blocks"], b.size())) {
    require_intact(a.rows > 0 && a.rows == a.cols && a.rows == b.size() && b.allFinite());
  }

  Columns a;
  Vector b;
  Rows rows;
};

std::vector<PlaceChange> read_places(const Rcpp::List& places, Index rows) {
  const auto rho = view_vector(places["rho"]);
  const Rcpp::IntegerVector row = places["row"];
  const Rcpp::IntegerVector place = places["place"];
  require_intact(row.size() == rho.size() && place.size() == rho.size());
  std::vector<PlaceChange> changes;
  for (Index k = 0; k < rho.size(); ++k) {
    require_intact(row[k] >= 1 && row[k] <= rows && place[k] >= -1 && place[k] <= 2);
    changes.push_back({rho[k], row[k] - 1, static_cast<Place>(place[k])});
  }
  return changes;
}

}  // namespace

Rcpp::List wrap_places(const std::vector<PlaceChange>& changes) {
  using Integers = Rcpp::IntegerVector;
  return Rcpp::List::create(
      Rcpp::Named("rho") = wrap_field<Rcpp::NumericVector>(changes, [](auto c) { return c.rho; }),
      Rcpp::Named("row") = wrap_field<Integers>(changes, [](auto c) { return c.row + 1; }),
      Rcpp::Named("place") =
          wrap_field<Integers>(changes, [](auto c) { return static_cast<int>(c.place); }));
}

Rcpp::List read_band_points(const Quadratic& loss, const Rows& rows, const Rcpp::List& places,
                            const VectorView& rho, bool multipliers) {
  const Interruptible interruptible;
  std::vector<PlaceChange> changes;
  BandReader reader(loss, rows, changes);
  changes = read_places(places, reader.rows());
  require_intact(rho.allFinite());
  const auto count = static_cast<int>(rho.size());
  Rcpp::NumericMatrix x = Rcpp::no_init(static_cast<int>(loss.size()), count);
  Rcpp::NumericMatrix lambda =
      Rcpp::no_init(static_cast<int>(rows.size()), multipliers ? count : 0);
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int j, int k) { return rho[j] < rho[k]; });
  for (const int k : order) {
    const LinearSolution point = reader.read(rho[k], rho[k]);
    std::copy_n(point.x.data(), loss.size(), x.begin() + k * loss.size());
    if (!multipliers) continue;
    std::copy_n(point.multipliers.data(), rows.size(), lambda.begin() + k * rows.size());
  }
  return Rcpp::List::create(Rcpp::Named("x") = x, Rcpp::Named("multipliers") = lambda);
}

}  // namespace penaltypath

// [[Rcpp::export(rng = false)]]
bool core_band_pays(const Rcpp::List& blocks, int n) {
  return penaltypath::band_pays({}, penaltypath::read_rows(blocks, n));
}

// For each column of `sides`, the dimension that the variables `seen` span on the face of the rows
// that are on.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_band_freedom(const Rcpp::List& blocks, const Rcpp::LogicalVector& seen,
                                      const Rcpp::IntegerMatrix& sides, double tolerance) {
  using namespace penaltypath;
  const Interruptible interruptible;
  const Rows rows = read_rows(blocks, seen.size());
  require_intact(sides.nrow() == rows.size());
  // The dimension is that of the face, less that of its part on which the seen variables are zero.
  SparseRows extended = weighted_rows(rows);
  for (Index j = 0; j < seen.size(); ++j) {
    if (seen[j] != 0) extended.add(j, 1);
    extended.end_row();
  }
  BandRank ranks(extended, seen.size(), tolerance);
  const bool all_seen = std::count(seen.begin(), seen.end(), 0) == 0;
  std::vector<int> included(extended.size());
  Rcpp::IntegerVector result(sides.ncol());
  for (int k = 0; k < sides.ncol(); ++k) {
    for (int i = 0; i < sides.nrow(); ++i) included[i] = sides(i, k) == 0 ? 1 : 0;
    std::fill(included.begin() + rows.size(), included.end(), 0);
    const Index active = ranks.rank(included);
    std::fill(included.begin() + rows.size(), included.end(), 1);
    result[k] = static_cast<int>((all_seen ? seen.size() : ranks.rank(included)) - active);
  }
  return result;
}

// A piece with `places`, or NULL.
// [[Rcpp::export(rng = false)]]
SEXP core_trace_band(const Rcpp::List& problem, SEXP start, const Rcpp::List& settings) {
  using namespace penaltypath;
  const SparseProblem posed(problem);
  const std::optional<BandPath> band =
      trace_band(posed.a, posed.b, posed.rows, read_sides(start), read_options(settings));
  if (!band) return R_NilValue;
  Rcpp::List piece = wrap_linear_path(band->path);
  piece["places"] = wrap_places(band->places);
  return piece;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_band_points(const Rcpp::List& problem, const Rcpp::List& places, SEXP rho,
                            bool multipliers) {
  using namespace penaltypath;
  const SparseProblem posed(problem);
  return read_band_points(*make_quadratic(posed.a, posed.b), posed.rows, places, view_vector(rho),
                          multipliers);
}
