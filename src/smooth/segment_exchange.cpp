// The part of Segment that serves a loss with linear terms, such as a zero count's under the
// identity link. Where only those terms act, the program is a degenerate linear one. A row that
// leaves the basis may free a flat direction, and one that enters may depend on the others, so rows
// are exchanged as in the primal and the dual simplex method. The same exchange saves a solve where
// an edge of a graph's spanning forest gives way to another of its cycle.
#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/events.h"
#include "smooth/link_cycles.h"
#include "smooth/segment.h"

namespace penaltypath {
namespace {

// Closing one row may break another. More than this many is no matter of rounding.
constexpr int kMostSnaps = 12;

// Harris's ratio test: of the margins that run out within their noise of the first, it takes the
// steepest, which gives the best conditioned basis.
class HarrisTest {
 public:
  struct Blocker {
    Index margin = kNoMargin;
    double step = kInfinity;
    double steepness = 0;
  };

  explicit HarrisTest(const CurvePoint& point) : point_(point) {}

  // Margin k falls at this speed, and `scale` makes its speed comparable with the others'.
  void offer(Index k, double speed, double scale) {
    if (point_.margin[k] == kInfinity) return;
    const double slack = std::max(point_.margin[k], 0.0);
    furthest_ = std::min(furthest_, (slack + point_.noise[k]) / speed);
    offered_.push_back({k, slack / speed, speed * scale});
  }

  Blocker first() const {
    Blocker best;
    for (const Blocker& blocker : offered_) {
      if (blocker.step <= furthest_ && blocker.steepness > best.steepness) best = blocker;
    }
    return best;
  }

 private:
  const CurvePoint& point_;
  std::vector<Blocker> offered_;
  double furthest_ = kInfinity;
};

}  // namespace

// `seats` has the margin's row flipped, and receives any change that must go with that.
void Segment::exchange(Index margin, CurvePoint& point, std::vector<Place>& seats) {
  const bool leaves = seats_[row_of(margin)] == Place::basic;
  if (!is_partly_linear() && !(leaves && has_graph_cycles(program_))) return;
  if (!leaves && point.margin[margin] >= -point.noise[margin]) return;
  if (!move_to(point.t, point.y) || (!kkt_->ready() && !refactor(point.t, point.y))) return;
  if (leaves) {
    slide(margin, point, seats);
  } else {
    make_room(margin, point, seats);
  }
}

// The edge is the direction d of least curvature d'Hd that opens the row by one and holds the rest
// of the basis. A step s along it changes the row's multiplier by s d'Hd. If another row blocks
// before that change can be seen, it enters, and the point moves there.
void Segment::slide(Index margin, CurvePoint& point, std::vector<Place>& seats) {
  const double sign = is_upper(margin) ? 1 : -1;
  const Vector opening = kkt_->opening(sign * Vector::Unit(program_.rows(), row_of(margin)));
  const Vector relief = kkt_->solve(-kkt_->hessian().times(opening), Vector()).x;
  Vector edge = opening + relief;
  if (is_partly_linear()) graded_.refine_direction(*kkt_, basic_, edge, row_of(margin));
  const Vector spread = opening.cwiseAbs() + relief.cwiseAbs();

  HarrisTest test(point);
  for (Index i = 0; i < program_.own_rows(); ++i) {
    if (seats_[i] == Place::basic) continue;
    const RowSum slope = row_sum(program_, i, edge);
    const double speed = std::abs(slope.value);
    if (speed > options_.rank_tol * slope.terms &&
        speed > kNoiseShare * row_sum(program_, i, spread).terms) {
      test.offer(2 * i + (slope.value < 0 ? 1 : 0), speed, 1 / row_length(i));
    }
  }
  const HarrisTest::Blocker blocker = test.first();
  const double unseen = point.noise[margin] - std::min(point.margin[margin], 0.0) +
                        kSameTime * std::abs(point.t * point.margin_rate[margin]);
  if (blocker.margin == kNoMargin ||
      blocker.step * edge.dot(kkt_->hessian().times(edge)) > unseen) {
    return;
  }
  point.y.head(program_.variables()) += blocker.step * edge;
  seats[row_of(blocker.margin)] = Place::basic;
}

// A broken row's multiplier moves off its limit until the row holds. If one of the basis meets a
// limit first, that row leaves. If its own meets the other limit, the row only changes sides.
void Segment::make_room(Index margin, const CurvePoint& point, std::vector<Place>& seats) {
  const Index row = row_of(margin);
  Vector force = Vector::Zero(program_.variables());
  program_.affine().add_to(row, is_upper(margin) ? -1 : 1, force.data());
  const Vector motion = kkt_->solve(-force, Vector()).x;
  const Vector response = kkt_->hessian().times(motion);
  Vector rates = Vector::Zero(program_.rows());
  kkt_->balance(force + response, rates);

  HarrisTest test(point);
  for (const Index i : basic_) {
    const double speed = std::abs(rates[i]);
    if (speed * row_length(i) > options_.rank_tol * row_length(row)) {
      test.offer(2 * i + (rates[i] > 0 ? 1 : 0), speed, row_length(i));
    }
  }
  const HarrisTest::Blocker blocker = test.first();
  const double rho = std::abs(point.t);
  const double lambda = point.y[program_.variables() + row];
  const double range = std::abs(limit(!is_upper(margin)).at(row, rho) - lambda);
  if (!(std::min(blocker.step, range) * motion.dot(response) < -point.margin[margin])) return;
  if (range <= blocker.step) {
    seats[row] = is_upper(margin) ? Place::lower : Place::upper;
  } else {
    seats[row_of(blocker.margin)] = is_upper(blocker.margin) ? Place::upper : Place::lower;
  }
}

// An event is located only to within the noise of the largest variables, which may be more than the
// whole of a row's terms. So x is projected on the rows that it breaks, as well as those of the
// basis and the bounds and differences that it touches.
void Segment::snap_to_rows(const CurvePoint& point, Vector& x) const {
  std::vector<Index> rows = basic_;
  std::unique_ptr<Kkt> face;
  std::optional<GradedFace> graded;
  std::vector<char> tried(program_.own_rows(), 0);
  const auto next_row = [&] {
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (seats_[i] == Place::basic || tried[i] != 0 || program_.price(i).is_free()) continue;
      const RowSum sum = row_sum(program_, i, x);
      const double residual = sum.value - program_.rhs(i);
      const bool link = program_.link(i).head >= 0;
      const bool wrong = point.margin[2 * i + (residual < 0 ? 1 : 0)] < kInfinity;
      const bool touches = link && std::abs(residual) <= point.noise[2 * i];
      if ((wrong || touches) && std::abs(residual) > (link ? 0 : options_.tie_tol * sum.terms)) {
        return i;
      }
    }
    return Index{-1};
  };
  for (int snaps = 0; snaps < kMostSnaps; ++snaps) {
    const Index i = next_row();
    if (i < 0) return;
    tried[i] = 1;
    std::vector<Index> more = rows;
    more.insert(std::lower_bound(more.begin(), more.end(), i), i);
    if (!face) face = make_kkt(program_, unit_, options_, watch_);
    if (!face->seat(more, {})) {
      face.reset();
      continue;
    }
    Vector moved = x;
    face->project(moved);
    if (!graded) graded.emplace(program_);
    graded->refine_point(*face, more, moved);
    if (!(scales_.distance(moved - x) <= kAmplification * options_.drift_tol)) continue;
    x = std::move(moved);
    rows = std::move(more);
  }
}

}  // namespace penaltypath
