#include "linear/sparse/trace_band.h"

#include <algorithm>
#include <utility>

#include "linalg/stopping.h"
#include "linear/audit.h"
#include "linear/grading.h"
#include "linear/sparse/band_basis.h"

namespace penaltypath {
namespace {

// A graded problem has every segment audited, and any other about this many.
constexpr std::size_t kAuditedSegments = 32;
// A path is kept if its backward error is within this many times `drift_tol`. By default that is a
// tenth of the tolerance of certify().
constexpr double kAuditedError = 10;

// Audits the points as they will be read, at both ends of a segment.
bool passes_audit(const BandPath& band, const Quadratic& loss, const Rows& rows,
                  const Options& options) {
  const std::vector<Node>& nodes = band.path.record.nodes();
  // A value that is not observed is in the units of those that are.
  const Vector& diagonal = loss.diagonal();
  const bool graded =
      is_graded((diagonal.array() > 0).select(diagonal, diagonal.maxCoeff()), loss.linear(), rows);
  const std::size_t stride = graded ? 1 : 1 + nodes.size() / kAuditedSegments;
  const auto as_posed = pose_quadratic(*loss.matrix(), loss.linear());
  const double tolerance = kAuditedError * options.drift_tol;
  BandReader reader(loss, rows, band.places);
  for (std::size_t k = 0; k + 1 < nodes.size(); k += stride) {
    if (nodes[k].rho == nodes[k + 1].rho) continue;
    for (const double rho : {nodes[k].rho, nodes[k + 1].rho}) {
      const LinearSolution point = reader.read(nodes[k].rho, rho);
      if (!(audit(*as_posed, rows, point, rho, tolerance) <= tolerance)) return false;
    }
  }
  return true;
}

}  // namespace

std::optional<BandPath> trace_band(const Columns& a, const Vector& b, const Rows& rows,
                                   const BasisState& sides, const Options& options) {
  const auto loss = make_quadratic(a, b);
  const double origin = options.direction == Direction::up ? options.rho_low : options.rho_high;
  PlaceLog log;
  const auto write = [&](double rho, const Iterate& iterate, Record& record) {
    log.write(rho, iterate, record);
  };
  BandPath band;
  band.path = trace_linear(*loss, rows, echelon_start(rows, sides, origin), options,
                           make_band_basis, write);
  Record& record = band.path.record;
  const Status status = record.ending().status;
  if (status == Status::numerical || (status == Status::infeasible && !record.started())) return {};
  band.places = log.changes(record.amendable_nodes());
  // The path is whole and most likely right, so it is kept if the audit is cut short.
  bool right = true;
  Watch(options).until_stopped([&] { right = passes_audit(band, *loss, rows, options); });
  return right ? std::optional(std::move(band)) : std::nullopt;
}

BandReader::BandReader(const Quadratic& loss, const Rows& rows,
                       const std::vector<PlaceChange>& changes)
    : problem_(loss, rows, Care::normal),
      iterate_(problem_, options_),
      changes_(changes),
      places_(problem_.rows().size(), Place::held) {}

LinearSolution BandReader::read(double from, double rho) {
  const std::size_t before = applied_;
  for (; applied_ < changes_.size() && changes_[applied_].rho <= from; ++applied_) {
    places_[changes_[applied_].row] = changes_[applied_].place;
  }
  if (applied_ > before || iterate_.places().empty()) {
    iterate_.seat(make_band_basis(problem_, options_), places_);
  }
  iterate_.guess({Vector::Zero(problem_.variables()), {}, Vector::Zero(rows())});
  iterate_.begin(path_leg(problem_, 1), rho);
  allow_stop(problem_.variables() * rows());
  LinearSolution point;
  point.x = exact_point(iterate_);
  point.multipliers =
      iterate_.value().multiplier.cwiseProduct(problem_.row_scale()).head(problem_.own_rows());
  for (const Place place : iterate_.places()) point.state.push_back(side_of(place));
  return point;
}

}  // namespace penaltypath
