#include "linear/screening/stages.h"

#include <algorithm>
#include <utility>

namespace penaltypath {
namespace {

// A finished record, back in the order in which it was traced.
struct Stage {
  Stage(LinearPath traced, bool downward)
      : path(std::move(traced)), sides(path.record.sides()), changes(path.record.changes()) {
    for (const Node& node : path.record.nodes()) nodes.push_back(&node);
    if (!downward) return;
    for (Change& change : changes) {
      sides[change.row] = change.to;
      std::swap(change.from, change.to);
    }
    std::reverse(changes.begin(), changes.end());
    std::reverse(nodes.begin(), nodes.end());
  }

  LinearPath path;
  std::vector<Side> sides;
  std::vector<Change> changes;
  std::vector<const Node*> nodes;
};

class Stages {
 public:
  Stages(Screen& screen, const Options& options)
      : screen_(screen),
        options_(options),
        watch_(options),
        downward_(options.direction == Direction::down),
        here_(downward_ ? options.rho_high : options.rho_low),
        end_(downward_ ? options.rho_low : options.rho_high) {}

  LinearPath trace(const BasisState& start) {
    Ending ending = follow(start);
    path_.state = path_.record.sides();
    path_.record.finish(std::move(ending));
    return std::move(path_);
  }

 private:
  Ending follow(const BasisState& start) {
    Record& record = path_.record;
    bool stuck = false;
    while (true) {
      std::optional<Stage> traced;
      BasisState outside;
      std::size_t passed = 0;
      const auto stopped = watch_.until_stopped([&] {
        const BasisState& sides = record.started() ? record.sides() : start;
        traced.emplace(screen_.trace_stage(sides, stuck, stage_options()), downward_);
        outside = screen_.outside_sides();
        passed = check(*traced);
      });
      if (!traced || stopped) return stopped.value_or(Ending{});
      const Stage& stage = *traced;
      const Ending& ending = stage.path.record.ending();
      record.count("pivots", stage.path.record.counts().at("pivots"));
      record.count("stages", 1);
      const bool whole = passed == stage.nodes.size();
      const bool last = whole && (ending.complete() || ending.status == Status::infeasible);
      stuck = passed == 0 || (!last && stage.nodes[passed - 1]->rho == here_);
      if (!stuck) {
        open(stage, outside);
        if (const auto stop = append(stage, passed, last)) return *stop;
      }
      if (last) {
        record.reach(end_);
        path_.conflict = screen_.whole_conflict(stage.path.conflict);
        return ending;
      }
      if (const auto stop = watch_.check()) return *stop;
      if (whole && ending.status != Status::limit) return ending;
    }
  }

  Options stage_options() {
    Options options = options_;
    (downward_ ? options.rho_high : options.rho_low) = here_;
    options.direction = downward_ ? Direction::down : Direction::up;
    options.max_seconds = kInfinity;
    options.keep_going = [this](double /*rho*/, double /*events*/) { return !watch_.check(); };
    return options;
  }

  // How many nodes can be kept. Two that share a rho are both kept or both dropped.
  std::size_t check(const Stage& stage) {
    const auto count = static_cast<Index>(stage.nodes.size());
    if (count == 0) return 0;
    Matrix points = Matrix::Zero(screen_.stage_variables(), count);
    Vector rho(count);
    for (Index k = 0; k < count; ++k) {
      const SparseVector& x = stage.nodes[k]->x;
      for (std::size_t i = 0; i < x.index.size(); ++i) points(x.index[i], k) = x.value[i];
      rho[k] = stage.nodes[k]->rho;
    }
    Index passed = screen_.check(points, rho);
    while (passed > 0 && passed < count && rho[passed - 1] == rho[passed]) --passed;
    return passed;
  }

  // Gives the record the sides on the stage's first segment.
  void open(const Stage& stage, BasisState sides) {
    for (int k = 0; k < static_cast<int>(stage.sides.size()); ++k) {
      if (screen_.whole_row(k) != kNoRow) sides[screen_.whole_row(k)] = stage.sides[k];
    }
    if (!path_.record.started()) path_.record.start(here_, sides, downward_);
    for (int i = 0; i < static_cast<int>(sides.size()); ++i)
      path_.record.set_side(here_, i, sides[i]);
  }

  // Copies the stage as far as its last good node. The changes there belong to the next stage.
  std::optional<Ending> append(const Stage& stage, std::size_t passed, bool last) {
    Record& record = path_.record;
    const std::vector<double>& jumps = stage.path.jumps;
    auto change = stage.changes.begin();
    for (std::size_t k = 0; k < passed; ++k) {
      const Node& node = *stage.nodes[k];
      if (node.rho != here_) {
        for (; change != stage.changes.end() && change->rho == here_; ++change) {
          const int row = screen_.whole_row(change->row);
          if (row != kNoRow) record.set_side(here_, row, change->to);
        }
        auto stop = watch_.check_events(here_, record.events());
        if (stop && !(last && node.rho == stage.nodes.back()->rho)) return stop;
        if (std::count(jumps.begin(), jumps.end(), here_) > 0) path_.jumps.push_back(here_);
        here_ = node.rho;
        record.reach(here_);
      }
      record.add_node(screen_.whole_node(node));
    }
    return std::nullopt;
  }

  Screen& screen_;
  const Options& options_;
  Watch watch_;
  bool downward_;
  double here_;  // The path is known as far as this.
  double end_;
  LinearPath path_;
};

}  // namespace

LinearPath trace_in_stages(Screen& screen, const BasisState& start, const Options& options) {
  return Stages(screen, options).trace(start);
}

Matrix sampled(const MatrixView& points, Index stride) {
  const Index last = points.cols() - 1;
  Matrix result(points.rows(), (last + stride - 1) / stride + 1);
  for (Index k = 0; k < result.cols(); ++k) result.col(k) = points.col(std::min(k * stride, last));
  return result;
}

Vector chord_distances(const Matrix& points, const Vector& rho, Index stride) {
  const Index last = rho.size() - 1;
  Vector distances = Vector::Zero(rho.size());
  for (Index k = 1; k < last; ++k) {
    const Index a = k - k % stride;
    const Index b = std::min(a + stride, last);
    const double share = rho[k] == rho[a] ? 0 : (rho[k] - rho[a]) / (rho[b] - rho[a]);
    distances[k] = (points.col(k) - (1 - share) * points.col(a) - share * points.col(b)).norm();
  }
  return distances;
}

std::vector<Index> choose_working_set(const std::vector<char>& kept, const Vector& rank,
                                      Index extra) {
  std::vector<Index> others;
  std::vector<Index> result;
  for (Index j = 0; j < rank.size(); ++j) (kept[j] != 0 ? result : others).push_back(j);
  const auto last = others.begin() + std::min(extra, static_cast<Index>(others.size()));
  std::nth_element(others.begin(), last, others.end(), [&rank](Index a, Index b) {
    return std::make_pair(rank[a], a) < std::make_pair(rank[b], b);
  });
  result.insert(result.end(), others.begin(), last);
  std::sort(result.begin(), result.end());
  return result;
}

}  // namespace penaltypath
