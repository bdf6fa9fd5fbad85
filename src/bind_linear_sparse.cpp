// The linear engine on banded factors. A `problem` is the list that sparse_problem() makes in R.
#include <algorithm>
#include <array>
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

// A saved place is the sign of the limit that the multiplier is at, 0 for a basic row, or 2 for one
// that is held. These are the places of the codes from -1 on, whatever the order of the enum.
constexpr std::array kSavedPlaces{Place::lower, Place::basic, Place::upper, Place::held};

int place_code(const PlaceChange& change) {
  const auto* found = std::find(kSavedPlaces.begin(), kSavedPlaces.end(), change.place);
  return static_cast<int>(found - kSavedPlaces.begin()) - 1;
}

std::vector<PlaceChange> read_places(const Rcpp::List& places, Index rows) {
  const auto rho = view_vector(places["rho"]);
  const Rcpp::IntegerVector row = places["row"];
  const Rcpp::IntegerVector place = places["place"];
  require_intact(row.size() == rho.size() && place.size() == rho.size());
  std::vector<PlaceChange> changes;
  for (Index k = 0; k < rho.size(); ++k) {
    require_intact(row[k] >= 1 && row[k] <= rows && place[k] >= -1 && place[k] <= 2);
    changes.push_back({rho[k], row[k] - 1, kSavedPlaces.at(place[k] + 1)});
  }
  return changes;
}

}  // namespace

Rcpp::List wrap_places(const std::vector<PlaceChange>& changes) {
  using Integers = Rcpp::IntegerVector;
  return Rcpp::List::create(
      Rcpp::Named("rho") = wrap_field<Rcpp::NumericVector>(changes, [](auto c) { return c.rho; }),
      Rcpp::Named("row") = wrap_field<Integers>(changes, [](auto c) { return c.row + 1; }),
      Rcpp::Named("place") = wrap_field<Integers>(changes, place_code));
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

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_band_freedom(const Rcpp::List& blocks, const Rcpp::LogicalVector& seen,
                                      const Rcpp::IntegerMatrix& sides, double tolerance) {
  using namespace penaltypath;
  const Interruptible interruptible;
  const Rows rows = read_rows(blocks, seen.size());
  require_intact(sides.nrow() == rows.size());
  return Rcpp::wrap(seen_dimensions(rows, seen.begin(), sides.begin(), sides.ncol(), tolerance));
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
