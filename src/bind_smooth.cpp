// The ODE engine. R/engine-smooth.R has the layout of its pieces.
#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "convert_smooth.h"
#include "problem/design.h"
#include "smooth/recession.h"
#include "smooth/trace_smooth.h"

namespace penaltypath {
namespace {

// Entries from 1 to `most`, counted from zero.
std::vector<int> read_indices(SEXP object, Index most) {
  require_intact(TYPEOF(object) == INTSXP);
  std::vector<int> result(INTEGER(object), INTEGER(object) + Rf_xlength(object));
  for (int& index : result) {
    require_intact(index >= 1 && index <= most);
    --index;
  }
  return result;
}

void read_columns(const Rcpp::List& part, Index rows, SparseVector Node::*field,
                  std::vector<Node>& nodes) {
  const std::vector<int> index = read_indices(part["index"], rows);
  const Vector value = read_vector(part["value"], static_cast<Index>(index.size()));
  const Vector start = read_vector(part["start"], static_cast<Index>(nodes.size()) + 1);
  for (Index k = 0; k + 1 < start.size(); ++k) {
    require_intact(start[k] >= 0 && start[k] <= start[k + 1] && start[k + 1] <= value.size());
    const auto from = static_cast<Index>(start[k]);
    const auto to = static_cast<Index>(start[k + 1]);
    nodes[k].*field = {{index.begin() + from, index.begin() + to},
                       {value.data() + from, value.data() + to}};
  }
}

// A saved piece names its seats, so that the enumeration is free to change.
constexpr std::array<std::pair<Place, const char*>, 4> kSeatNames = {{{Place::lower, "lower"},
                                                                      {Place::basic, "basic"},
                                                                      {Place::upper, "upper"},
                                                                      {Place::held, "held"}}};

R_xlen_t seat_number(Place seat) {
  const auto* found = std::find_if(kSeatNames.begin(), kSeatNames.end(),
                                   [&](const auto& entry) { return entry.first == seat; });
  require_intact(found != kSeatNames.end());
  return found - kSeatNames.begin();
}

std::vector<Place> read_seats(SEXP names) {
  require_intact(TYPEOF(names) == STRSXP);
  std::vector<Place> seats;
  for (R_xlen_t k = 0; k < Rf_xlength(names); ++k) {
    const std::string_view name = CHAR(STRING_ELT(names, k));
    const auto* found = std::find_if(kSeatNames.begin(), kSeatNames.end(),
                                     [&](const auto& entry) { return entry.second == name; });
    require_intact(found != kSeatNames.end());
    seats.push_back(found->first);
  }
  return seats;
}

void read_changes(const Rcpp::List& piece, StoredPath& path) {
  path.sides = read_sides(piece["sides"]);
  const Rcpp::List changes = piece["changes"];
  const std::vector<Side> to = read_sides(changes["to"]);
  const std::vector<int> row = read_indices(changes["row"], static_cast<Index>(path.sides.size()));
  const Vector rho = read_vector(changes["rho"], static_cast<Index>(to.size()));
  require_intact(row.size() == to.size());
  for (Index k = 0; k < rho.size(); ++k) path.changes.push_back({rho[k], row[k], Side::on, to[k]});
}

StoredPath read_stored(const Program& program, const Rcpp::List& piece) {
  StoredPath path;
  const Rcpp::List nodes = piece["nodes"];
  const Vector rho = view_vector(nodes["rho"]);
  require_intact(rho.size() > 0 && rho.allFinite() &&
                 std::is_sorted(rho.data(), rho.data() + rho.size()));
  for (Index k = 0; k < rho.size(); ++k) path.nodes.push_back({rho[k], {}, {}});
  read_columns(nodes["x"], program.variables(), &Node::x, path.nodes);
  read_columns(nodes["multipliers"], program.own_rows(), &Node::multipliers, path.nodes);
  path.downward = Rcpp::as<bool>(piece["downward"]);
  path.growth = read_optional(piece["growth"], program.variables() + program.own_rows());
  if (!program.blocks().empty()) read_changes(piece, path);

  const Rcpp::List seats = piece["seats"];
  const std::vector<int> node = read_indices(seats["node"], rho.size());
  const std::vector<int> row = read_indices(seats["row"], program.rows());
  const std::vector<Place> seat = read_seats(seats["seat"]);
  require_intact(node.size() == row.size() && node.size() == seat.size());
  for (std::size_t k = 0; k < node.size(); ++k) {
    require_intact(program.price(row[k]).weight > 0 || !program.is_curved(row[k]));
    path.seats.push_back({node[k], row[k], seat[k]});
  }
  for (const Node& stored : path.nodes) {
    for (const int j : stored.multipliers.index) {
      require_intact(program.price((program.first_curved() + j) % program.own_rows()).weight > 0);
    }
  }
  return path;
}

Rcpp::List wrap_seats(const std::vector<SeatChange>& changes) {
  std::vector<int> node;
  std::vector<int> row;
  Rcpp::CharacterVector seat(changes.size());
  Rcpp::CharacterVector names(kSeatNames.size());
  for (R_xlen_t k = 0; k < names.size(); ++k) names[k] = kSeatNames[k].second;
  for (const SeatChange& change : changes) {
    SET_STRING_ELT(seat, static_cast<R_xlen_t>(node.size()),
                   STRING_ELT(names, seat_number(change.seat)));
    node.push_back(change.node + 1);
    row.push_back(change.row + 1);
  }
  return Rcpp::List::create(Rcpp::Named("node") = node, Rcpp::Named("row") = row,
                            Rcpp::Named("seat") = seat);
}

Rcpp::List trace_program(Program& program, SEXP start, const Options& options) {
  SmoothPath path = trace_smooth(program, read_vector(start, program.variables()), options);
  Rcpp::List piece = wrap_record(path.record);
  piece["seats"] = wrap_seats(path.seats);
  piece["growth"] = path.growth ? Rcpp::RObject(wrap_vector(*path.growth)) : Rcpp::RObject();
  piece["asymptotic"] = path.asymptotic;
  if (path.floor) piece["floor"] = *path.floor;
  if (!path.jumps.empty()) piece["jumps"] = path.jumps;
  for (int& row : path.conflict) ++row;
  if (!path.conflict.empty()) piece["conflict"] = path.conflict;
  return piece;
}

Rcpp::List read_program(Program& program, const Rcpp::List& piece, SEXP rho, bool multipliers,
                        const Options& options) {
  const Vector values = view_vector(rho);
  require_intact((values.array() >= 0).all());
  const std::optional<PathPoints> points =
      read_smooth(program, read_stored(program, piece), values, multipliers, options);
  if (!points) throw Rcpp::internal::InterruptedException();
  return Rcpp::List::create(Rcpp::Named("x") = wrap_matrix(points->x),
                            Rcpp::Named("multipliers") = wrap_matrix(points->multipliers));
}

}  // namespace
}  // namespace penaltypath

namespace pp = penaltypath;

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_smooth(const Rcpp::List& spec, SEXP start, const Rcpp::List& settings) {
  const pp::Options options = pp::read_options(settings);
  pp::Program program = pp::build_program(spec, options.threads);
  return pp::trace_program(program, start, options);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_read_smooth(const Rcpp::List& spec, const Rcpp::List& piece, SEXP rho,
                            bool multipliers, const Rcpp::List& settings) {
  const pp::Options options = pp::read_options(settings);
  pp::Program program = pp::build_program(spec, options.threads);
  return pp::read_program(program, piece, rho, multipliers, options);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_column_means(SEXP x, SEXP weights) {
  const pp::Columns matrix = pp::view_columns(x);
  const pp::Vector given = pp::read_optional(weights, matrix.rows);
  pp::require_intact(matrix.rows > 0);
  return pp::wrap_vector(pp::column_means(matrix, given.size() > 0 ? given.data() : nullptr));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_recession(SEXP cone, int targets, int inequalities,
                                   const Rcpp::List& settings) {
  const pp::Columns rows = pp::view_columns(cone);
  pp::require_intact(rows.cols > 0 && targets >= 0 && targets <= inequalities &&
                     inequalities <= rows.rows);
  return pp::wrap_vector(
      pp::recession_direction(rows, targets, inequalities, pp::read_options(settings)));
}
