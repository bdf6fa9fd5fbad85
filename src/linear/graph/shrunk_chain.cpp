#include "linear/graph/shrunk_chain.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "linear/graph/schedule.h"

namespace penaltypath {
namespace {

// base + rho * slope, and the size of the terms summed in the base.
struct Ray {
  double base;
  double slope;
  double terms;
};

// The plane of (rho, z) is cut into zones by two lines for each distinct kink, in increasing order.
// In zone 2k + 1, x is at kink k, and in the even zones it is between kinks.
class Zones {
 public:
  Zones(const std::vector<KinkRows>& kinks, double offset, double tie_tol) : tie_tol_(tie_tol) {
    std::vector<double> values(kinks.size());
    std::transform(kinks.begin(), kinks.end(), values.begin(), [](auto k) { return k.value; });
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    for (const double value : values) {
      double below = 0;
      double above = 0;
      for (const KinkRows& kink : kinks) {
        below += value > kink.value ? kink.slope_above : kink.slope_below;
        above += value < kink.value ? kink.slope_below : kink.slope_above;
      }
      for (const double slope : {below, above}) {
        lines_.push_back({value - offset, slope, std::abs(value - offset)});
      }
    }
    for (const KinkRows& kink : kinks) {
      const auto k = std::lower_bound(values.begin(), values.end(), kink.value) - values.begin();
      kink_zones_.push_back(2 * static_cast<int>(k) + 1);
    }
  }

  static bool is_flat(int zone) { return zone % 2 == 1; }
  int of_kink(std::size_t k) const { return kink_zones_[k]; }

  // The zone that a level is in just above rho. A level that runs along a line is at its kink.
  int locate(const Ray& level, double rho) const {
    int zone = 0;
    while (zone < size() && compare(level, lines_[zone], rho) >= zone % 2) ++zone;
    return zone;
  }

  // When the level leaves its zone.
  double exit(const Ray& level, int zone) const {
    return std::min(zone > 0 ? meeting(level, lines_[zone - 1], -1) : kInfinity,
                    zone < size() ? meeting(level, lines_[zone], 1) : kInfinity);
  }

 private:
  int size() const { return static_cast<int>(lines_.size()); }

  int heading(const Ray& level, const Ray& line) const {
    const double gain = level.slope - line.slope;
    return std::abs(gain) <= tie_tol_ * std::abs(level.slope) ? 0 : (gain > 0 ? 1 : -1);
  }

  int compare(const Ray& level, const Ray& line, double rho) const {
    if (std::isinf(line.slope)) return heading(level, line);
    const double gap = level.base - line.base + rho * (level.slope - line.slope);
    const double terms =
        level.terms + line.terms + rho * (std::abs(level.slope) + std::abs(line.slope));
    return std::abs(gap) <= tie_tol_ * terms ? heading(level, line) : (gap > 0 ? 1 : -1);
  }

  double meeting(const Ray& level, const Ray& line, int direction) const {
    if (heading(level, line) != direction) return kInfinity;
    return (line.base - level.base) / (level.slope - line.slope);
  }

  double tie_tol_;
  std::vector<Ray> lines_;
  std::vector<int> kink_zones_;
};

// Replays the merges of z, and follows each group from zone to zone.
class ZonedGroups final : public ActiveSet {
 public:
  ZonedGroups(const ShrunkChain& chain, const Record& fused, double tie_tol)
      : chain_(chain),
        signal_(chain.signal),
        tie_tol_(tie_tol),
        zones_(chain.kinks, signal_.offset(), tie_tol),
        next_merge_(fused.changes().begin()),
        last_merge_(fused.changes().end()),
        vertices_(signal_.vertices),
        exits_(signal_.vertices) {
    const double offset = signal_.offset();
    for (int v = 0; v < signal_.vertices; ++v) {
      const double total = signal_.weight(v) * (signal_.value(v) - offset);
      const Side side = v < signal_.edges ? fused.sides()[v] : Side::on;
      vertices_[v] = {signal_.weight(v), total, std::abs(total), v, 0, side, false};
    }
    free_groups_ = signal_.vertices;
    for (int e = 0; e < signal_.edges; ++e) {
      if (vertices_[e].side == Side::on) merge(e);
    }
    for (int v = 0; v < signal_.vertices; v = vertices_[v].far_end + 1) settle(v);
  }

  std::vector<int> take_census() { return std::move(census_); }
  double t() const override { return t_; }

  double next_pivot(double end, TieRule /*rule*/) override {
    if (is_merge_due() || due_group() >= 0) return t_;
    const double merge = next_merge_ != last_merge_ ? next_merge_->rho : kInfinity;
    return std::min({merge, exits_.first().time, end});
  }

  void open_segment(double /*next*/, Record& record) override {
    if (record.started()) {
      const double before = record.events();
      const auto write = [&](int row, Side side) { record.set_side(t_, row, side); };
      for (const auto& [first, last] : moved_) visit_rows(first, last, write);
      for (const int edge : closed_) visit_step(edge, write);
      if (record.events() == before) return;
    } else {
      std::vector<Side> sides(chain_.kinks.size() * signal_.vertices +
                              chain_.steps.size() * signal_.edges);
      visit_rows(0, signal_.edges, [&](int row, Side side) { sides[row] = side; });
      record.expect_changes(last_merge_ - next_merge_ + chain_.kinks.size() * signal_.vertices);
      record.start(t_, std::move(sides), false);
    }
    census_.push_back(free_groups_);
  }

  void advance(double next, Record* /*record*/) override {
    moved_.clear();
    closed_.clear();
    t_ = next;
  }

  std::optional<Ending> pivot(TieGuard& /*guard*/) override {
    merged_.clear();
    for (; is_merge_due(); ++next_merge_) {
      merged_.push_back(merge(next_merge_->row));
      closed_.push_back(next_merge_->row);
    }
    for (const int first : merged_) {
      if (first == 0 || vertices_[first - 1].side != Side::on) settle(first);
    }
    for (int first = due_group(); first >= 0; first = due_group()) settle(first);
    return std::nullopt;
  }

 private:
  // A group is named by its first vertex, which holds its sums. Each of its ends knows the other.
  struct Vertex {
    double weight;
    double total;
    double terms;
    int far_end;
    std::int16_t zone;
    // That of z, on the edge that follows.
    Side side;
    // Whether the group's vertices may be in different zones.
    bool mixed;
  };

  bool is_merge_due() const {
    return next_merge_ != last_merge_ && next_merge_->rho - t_ <= tie_tol_ * t_;
  }

  int due_group() {
    const auto [time, first] = exits_.first();
    if (first < 0) return -1;
    return time <= t_ || zones_.locate(level(first), t_) != vertices_[first].zone ? first : -1;
  }

  // The edge's multiplier over rho, signed as if it pointed forward; zero beyond the ends.
  double forward_pull(int edge) const {
    if (edge < 0 || edge == signal_.edges) return 0;
    return (signal_.backward ? -1 : 1) * signal_.pull(edge, vertices_[edge].side);
  }

  Ray level(int first) const {
    const Vertex& group = vertices_[first];
    const double pull = forward_pull(group.far_end) - forward_pull(first - 1);
    return {group.total / group.weight, pull / group.weight, group.terms / group.weight};
  }

  // Returns the merged group.
  int merge(int edge) {
    const int first = vertices_[edge].far_end;
    Vertex& left = vertices_[first];
    const Vertex& right = vertices_[edge + 1];
    const int last = right.far_end;
    left.weight += right.weight;
    left.total += right.total;
    left.terms += right.terms;
    left.mixed = left.mixed || right.mixed || left.zone != right.zone;
    free_groups_ -= Zones::is_flat(right.zone) ? 0 : 1;
    left.far_end = last;
    vertices_[last].far_end = first;
    vertices_[edge].side = Side::on;
    exits_.set(edge + 1, kInfinity);
    return first;
  }

  void settle(int first) {
    Vertex& group = vertices_[first];
    const Ray ray = level(first);
    const auto zone = static_cast<std::int16_t>(zones_.locate(ray, t_));
    if (std::exchange(group.mixed, false) || zone != group.zone) {
      free_groups_ += (Zones::is_flat(group.zone) ? 1 : 0) - (Zones::is_flat(zone) ? 1 : 0);
      for (int v = first; v <= group.far_end; ++v) vertices_[v].zone = zone;
      moved_.emplace_back(first, group.far_end);
    }
    // Where a gap underflows, the exit could be now although the zone is the same.
    const double exit = zones_.exit(ray, zone);
    exits_.set(first, exit > t_ ? exit : std::nextafter(t_, kInfinity));
  }

  template <class Visitor>
  void visit_step(int edge, Visitor visit) const {
    const Vertex& left = vertices_[edge];
    const bool level = Zones::is_flat(left.zone) && left.zone == vertices_[edge + 1].zone;
    const int rise = level ? 0 : (signal_.backward ? -1 : 1) * static_cast<int>(left.side);
    for (const StepRows& rows : chain_.steps) {
      visit(rows.first_row + edge, static_cast<Side>(rows.sign * rise));
    }
  }

  // Calls visit(row, side) for the rows that involve the vertices from `first` to `last`.
  template <class Visitor>
  void visit_rows(int first, int last, Visitor visit) const {
    for (std::size_t k = 0; k < chain_.kinks.size(); ++k) {
      const KinkRows& rows = chain_.kinks[k];
      for (int v = first; v <= last; ++v) {
        const int sign = std::clamp(vertices_[v].zone - zones_.of_kink(k), -1, 1);
        visit(rows.first_row + v, static_cast<Side>(rows.sign * sign));
      }
    }
    const int end = std::min(last + 1, signal_.edges);
    for (int edge = std::max(first - 1, 0); edge < end; ++edge) visit_step(edge, visit);
  }

  const ShrunkChain& chain_;
  const GraphSignal& signal_;
  double tie_tol_;
  Zones zones_;
  std::vector<Change>::const_iterator next_merge_;
  std::vector<Change>::const_iterator last_merge_;
  std::vector<Vertex> vertices_;
  Schedule exits_;
  double t_ = 0;
  int free_groups_ = 0;
  std::vector<int> census_;
  std::vector<int> merged_;
  // Since the last segment: the stretches of vertices that have changed zone, and the closed edges.
  std::vector<std::pair<int, int>> moved_;
  std::vector<int> closed_;
};

}  // namespace

std::optional<ShrunkPath> trace_shrunk_chain(const ShrunkChain& chain, const Options& options) {
  Options upward = options;
  upward.direction = Direction::up;
  upward.rho_low = 0;
  upward.max_events = kInfinity;
  ShrunkPath path;
  path.fused = trace_graph(chain.signal, {}, upward).record;
  const std::vector<Change>& changes = path.fused.changes();
  if (std::any_of(changes.begin(), changes.end(), [](auto c) { return c.to != Side::on; })) {
    return std::nullopt;
  }
  const bool downward = goes_downward(options);
  Watch watch(downward ? upward : options);
  Ending ending = path.fused.ending();
  if (ending.complete()) {
    ZonedGroups groups(chain, path.fused, options.tie_tol);
    ending = walk(groups, options.rho_low, nullptr, watch);
    if (ending.complete()) ending = walk(groups, options.rho_high, &path.record, watch);
    path.groups = groups.take_census();
  }
  if (downward && ending.complete()) {
    Watch count(options);
    std::size_t segments = 0;
    ending = retrace_downward(path.record, segments, count);
    path.groups.erase(path.groups.begin(), path.groups.end() - static_cast<Index>(segments));
  } else if (downward) {
    path = {};
  }
  path.record.finish(std::move(ending));
  return path;
}

}  // namespace penaltypath
