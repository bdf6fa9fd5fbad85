#include "smooth/stages/trace_stages.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "smooth/stages/subprogram.h"

namespace penaltypath {
namespace {

// With fewer bundles than this, or fewer columns than rows, stages save less than they cost.
constexpr Index kLeastBundles = 30;
// A stage is planned for this many entries, or for one in so many active bundles if that is more.
// It takes in twice as many bundles by their forecasts, and then as many and so many more by their
// pulls.
constexpr Index kLeastEntries = 8;
constexpr Index kActivePerEntry = 5;
constexpr Index kSpareBundles = 10;
// A stage ends at no less than this share of its first rho.
constexpr double kShortestFall = 0.5;
// Below this share of the first pull, the slopes may be too small to be told from their errors.
constexpr double kTailShare = 1e-4;
// The least that the slopes are allowed to stray from their chord, as a share of its length; and
// their relative error.
constexpr double kArcHeight = 0.25;
constexpr double kNodeError = 1e-8;
// The slopes' rates are differences over this share of a step.
constexpr double kTangentShare = 1e-3;
constexpr int kMostAttempts = 12;

// A node, as the bundles that are left out see it.
struct Pulls {
  double rho = 0;
  Vector slope;
  Vector pull;
};

// How far the slopes r may stray from their chord between two nodes, over the lower rho; and how
// far r / rho may.
struct ArcHeights {
  double plain = 0;
  double scaled = 0;
};

// At the share s of a step, a cubic is within s (1 - s) d of its chord, where d is the greater
// distance from the chord of its two tangents. So d / 2 is twice its height.
ArcHeights arc_heights(const Pulls& a, const Pulls& b, const std::array<Vector, 2>& tangents) {
  const Vector chord = b.slope - a.slope;
  const Vector scaled_chord = b.slope / b.rho - a.slope / a.rho;
  ArcHeights heights{kArcHeight * chord.norm() / b.rho, kArcHeight * scaled_chord.norm()};
  for (const std::size_t k : {0, 1}) {
    if (tangents[k].size() == 0) continue;
    const Pulls& end = k == 0 ? a : b;
    const Vector scaled = (tangents[k] - (b.rho - a.rho) / end.rho * end.slope) / end.rho;
    heights.plain = std::max(heights.plain, (tangents[k] - chord).norm() / (2 * b.rho));
    heights.scaled = std::max(heights.scaled, (scaled - scaled_chord).norm() / 2);
  }
  return heights;
}

// The heights over the step to node k, counted from the top. A restart's short gap has no tangents.
ArcHeights measure_arc(const Subprogram& part, const SmoothPath& stage, std::size_t k,
                       const Pulls& a, const Pulls& b) {
  if (k == 0 || !stage.tangents || stage.tangents->count(k) == 0) return arc_heights(a, b, {});
  const StepTangents& step = stage.tangents->at(k);
  const auto node = stage.record.nodes().rbegin() + static_cast<std::ptrdiff_t>(k);
  const Vector after = part.slopes(node[-1], kTangentShare * step.first);
  const Vector before = part.slopes(node[0], -kTangentShare * step.last);
  if (after.size() == 0 || before.size() == 0) return {kInfinity, kInfinity};
  return arc_heights(a, b, {(after - a.slope) / kTangentShare, (b.slope - before) / kTangentShare});
}

// A number for each bundle that is below one only if its pull / rho is, all the way between two
// nodes. Either r or r / rho may have the shorter chord. Along that of r / rho the margin
// 1 - pull / rho is concave, so it clears an arc of height h if 4 h < (sqrt(m0) + sqrt(m1))^2.
Vector pull_bounds(const Pulls& a, const Pulls& b, ArcHeights heights, const Vector& length) {
  using Array = Eigen::ArrayXd;
  const Array error = kNodeError * b.slope.norm() / b.rho * length;
  const Array first = 1 - a.pull.array() / a.rho - error;
  const Array last = 1 - b.pull.array() / b.rho - error;
  const Array least = first.min(last);
  const Array room =
      (least > 0).select((first.abs().sqrt() + last.abs().sqrt()).square() / 4, least);
  return 1 - (least - heights.plain * length.array()).max(room - heights.scaled * length.array());
}

class Stages {
 public:
  Stages(Program& program, Bundles bundles, Vector ridge, const Options& options, Watch& watch,
         SmoothPath& path)
      : program_(program),
        regression_(*program.objective()->regression()),
        bundles_(std::move(bundles)),
        ridge_(std::move(ridge)),
        options_(options),
        watch_(watch),
        path_(path),
        length_(bundles_.pulls(regression_.column_lengths())),
        forced_(bundles_.size(), 0),
        seats_(program.rows(), Place::lower) {}

  std::optional<Ending> trace(const Vector& start, const StageTracer& tracer) {
    const std::shared_ptr<const Local> local = program_.evaluate(start);
    if (!local) return std::nullopt;
    y_ = start;
    now_.pull = bundles_.pulls(local->objective->gradient);
    const double first = now_.pull.maxCoeff();
    now_.rho = std::min(first, options_.rho_high);
    if (path_.record.started() && !resume()) return std::nullopt;
    for (int attempts = 0; attempts < kMostAttempts; ++attempts) {
      if (auto ending = watch_.check()) return ending;
      Options range = options_;
      range.rho_high = path_.record.started() ? now_.rho : options_.rho_high;
      const std::vector<char> chosen = plan(range.rho_low);
      const bool crowded = 2 * std::count(chosen.begin(), chosen.end(), 1) > bundles_.size();
      if (crowded || !(range.rho_low > kTailShare * first)) break;
      Subprogram part(program_, bundles_, chosen, ridge_, options_.rank_tol);
      const SmoothPath stage = run(part, tracer, range);
      const Ending& ending = stage.record.ending();
      const bool stopped = ending.status == Status::limit || ending.status == Status::interrupted;
      if (!stage.record.started() || !stage.record.downward() || stage.asymptotic ||
          !stage.jumps.empty() || !(ending.complete() || stopped)) {
        return watch_.check();
      }
      const std::size_t clear = clear_nodes(part, stage, chosen);
      if (clear > 1 || clear == stage.record.nodes().size()) {
        if (auto limit = append(part, stage, clear)) return limit;
        if (now_.rho <= options_.rho_low) return Ending{};
        attempts = -1;
      }
    }
    return watch_.check();
  }

 private:
  // Moves to the path's last node.
  bool resume() {
    const Node& last = path_.record.nodes().back();
    y_ = node_point(program_, last);
    for (const SeatChange& change : path_.seats) seats_[change.row] = change.seat;
    const std::shared_ptr<const Local> local = program_.evaluate(y_.head(program_.variables()));
    if (local) now_ = {last.rho, {}, bundles_.pulls(local->objective->gradient)};
    return local != nullptr;
  }

  // Chooses a stage's bundles, and raises `end` to where it should stop. Each pull is extrapolated
  // along its last chord.
  std::vector<char> plan(double& end) const {
    std::vector<char> chosen = forced_;
    for (Index j = 0; j < program_.variables(); ++j) {
      if (y_[j] != 0 && bundles_.of(j) >= 0) chosen[bundles_.of(j)] = 1;
    }
    const Index entries =
        std::max(std::count(chosen.begin(), chosen.end(), 1) / kActivePerEntry, kLeastEntries);
    Vector fall = Vector::Zero(bundles_.size());
    if (before_.rho > now_.rho) fall = (before_.pull - now_.pull) / (before_.rho - now_.rho);
    std::vector<double> waits;
    std::vector<Index> rest;
    for (Index u = 0; u < bundles_.size(); ++u) {
      if (chosen[u] != 0) continue;
      rest.push_back(u);
      waits.push_back(fall[u] < 1 ? (now_.rho - now_.pull[u]) / (1 - fall[u]) : kInfinity);
    }
    double wait = (1 - kShortestFall) * now_.rho;
    if (static_cast<Index>(waits.size()) > entries) {
      std::nth_element(waits.begin(), waits.begin() + entries, waits.end());
      wait = std::clamp(waits[entries], wait / static_cast<double>(kMostAttempts), wait);
    }
    end = std::max(end, now_.rho - wait);
    const auto take = [&](const Vector& score, Index count) {
      const auto last = rest.begin() + std::min(count, static_cast<Index>(rest.size()));
      std::partial_sort(rest.begin(), last, rest.end(),
                        [&](Index a, Index b) { return score[a] > score[b]; });
      std::for_each(rest.begin(), last, [&](Index u) { chosen[u] = 1; });
      rest.erase(rest.begin(), last);
    };
    take(now_.pull - (now_.rho - end) * fall, 2 * entries);
    take(now_.pull, entries + kSpareBundles);
    return chosen;
  }

  SmoothPath run(Subprogram& part, const StageTracer& tracer, const Options& range) {
    const bool resumes = path_.record.started();
    const auto n = static_cast<Index>(part.variables().size());
    Vector y(n + (resumes ? static_cast<Index>(part.rows().size()) : 0));
    std::vector<Place> seats;
    for (Index k = 0; k < n; ++k) y[k] = y_[part.variables()[k]];
    for (Index k = 0; n + k < y.size(); ++k) {
      y[n + k] = y_[program_.variables() + part.rows()[k]];
      seats.push_back(seats_[part.rows()[k]]);
    }
    SmoothPath stage = tracer(part.program(), y, seats, range);
    const Work& work = part.program().work();
    program_.work().evaluations += work.evaluations;
    program_.work().factorisations += work.factorisations;
    program_.work().quadratic_programs += work.quadratic_programs;
    path_.record.count("stages", 1);
    return stage;
  }

  // How many of the stage's nodes, from the top, hold for every bundle, with the steps between
  // them.
  std::size_t clear_nodes(const Subprogram& part, const SmoothPath& stage,
                          const std::vector<char>& chosen) {
    const std::vector<Node>& nodes = stage.record.nodes();
    Pulls last;
    std::size_t clear = 0;
    std::vector<Index> intruders;
    for (auto node = nodes.rbegin(); node != nodes.rend() && intruders.empty(); ++node) {
      Pulls next{node->rho, part.slopes(*node), {}};
      if (next.slope.size() == 0 || watch_.check()) break;
      next.pull = bundles_.pulls(regression_.gradient(next.slope));
      if (clear == 0) last = next;
      const Vector bound =
          pull_bounds(last, next, measure_arc(part, stage, clear, last, next), length_);
      for (Index u = 0; u < bundles_.size(); ++u) {
        if (chosen[u] == 0 && !(bound[u] < 1)) intruders.push_back(u);
      }
      std::sort(intruders.begin(), intruders.end(),
                [&](Index a, Index b) { return bound[a] > bound[b]; });
      if (!intruders.empty() && clear == 0 && !path_.record.started()) now_.pull = next.pull;
      clear += intruders.empty() ? 1 : 0;
      if (intruders.empty()) last = std::move(next);
    }
    if (clear > 1 || clear == nodes.size()) {
      before_ = std::exchange(now_, std::move(last));
      forced_.assign(forced_.size(), 0);
    }
    // Their number doubles for as long as no step is cleared.
    const auto most = static_cast<std::size_t>(std::count(forced_.begin(), forced_.end(), 1));
    intruders.resize(std::min(intruders.size(), most + 2 * kSpareBundles));
    for (const Index u : intruders) forced_[u] = 1;
    return clear;
  }

  // A row that the stage lacks is free, or else at zero in the basis.
  void open(const Subprogram& part, const SmoothPath& stage, std::vector<Place>& seats) {
    std::vector<Side> sides(program_.own_rows(), Side::below);
    for (Index i = 0; i < program_.first_curved(); ++i) {
      if (program_.price(i).is_free()) continue;
      sides[i] = Side::on;
      seats[i] = Place::basic;
    }
    for (const Index i : part.rows()) seats[i] = Place::lower;
    const Record& record = stage.record;
    for (std::size_t k = 0; k < record.sides().size(); ++k)
      sides[part.rows()[k]] = record.sides()[k];
    for (const Change& change : record.changes()) sides[part.rows()[change.row]] = change.to;
    if (!path_.record.started()) path_.record.start(record.high(), sides, true);
    for (Index i = 0; i < program_.own_rows(); ++i) {
      path_.record.set_side(record.high(), static_cast<int>(i), sides[i]);
    }
    if (!stage.growth || record.high() < options_.rho_high) return;
    const auto n = static_cast<Index>(part.variables().size());
    path_.growth = Vector::Zero(program_.variables() + program_.own_rows());
    for (Index k = 0; k < stage.growth->size(); ++k) {
      const Index at = k < n ? part.variables()[k] : program_.variables() + part.rows()[k - n];
      (*path_.growth)[at] = (*stage.growth)[k];
    }
  }

  // Adds the stage's first nodes to the path. Returns the ending if that reaches `max_events`.
  std::optional<Ending> append(const Subprogram& part, const SmoothPath& stage, std::size_t count) {
    std::vector<Place> seats(program_.rows(), Place::lower);
    open(part, stage, seats);
    Record& record = path_.record;
    const std::vector<Node>& nodes = stage.record.nodes();
    auto change = stage.record.changes().rbegin();
    const auto take_changes = [&](double above) {
      for (; change != stage.record.changes().rend() && change->rho > above; ++change) {
        record.set_side(change->rho, static_cast<int>(part.rows()[change->row]), change->from);
      }
      return watch_.check_events(record.low(), record.events());
    };
    auto seat = stage.seats.begin();
    for (std::size_t k = 0; k < count; ++k) {
      const Node& node = nodes[nodes.size() - 1 - k];
      if (auto limit = take_changes(node.rho); limit && k > 0) return limit;
      for (; seat != stage.seats.end() && seat->node <= static_cast<int>(k); ++seat) {
        seats[part.rows()[seat->row]] = seat->seat;
      }
      for (int i = 0; i < static_cast<int>(seats.size()); ++i) {
        if (std::exchange(seats_[i], seats[i]) == seats[i]) continue;
        path_.seats.push_back({static_cast<int>(record.nodes().size()), i, seats[i]});
      }
      record.add_node(part.lift(node));
      record.reach(node.rho);
      record.count("steps", k > 0 ? 1 : 0);
    }
    y_ = node_point(program_, record.nodes().back());
    return count == nodes.size() ? take_changes(-1) : std::nullopt;
  }

  Program& program_;
  const Regression& regression_;
  Bundles bundles_;
  Vector ridge_;
  const Options& options_;
  Watch& watch_;
  SmoothPath& path_;
  // The most that each bundle's pull changes when the slopes move by one.
  Vector length_;
  // The bundles that cut the last stage short.
  std::vector<char> forced_;
  // The last node, or the start; and the pulls there and one stage earlier.
  Vector y_;
  std::vector<Place> seats_;
  Pulls now_;
  Pulls before_;
};

}  // namespace

std::optional<Ending> trace_stages(Program& program, const Vector& start, const Options& options,
                                   Watch& watch, const StageTracer& trace, SmoothPath& path) {
  const Regression* regression = program.objective()->regression();
  if (regression == nullptr || regression->columns().cols <= regression->columns().rows ||
      options.direction != Direction::down || options.backend != Backend::automatic ||
      !(options.rho_low < options.rho_high) || program.curved_rows() > 1 ||
      program.has_fixed_limits()) {
    return std::nullopt;
  }
  std::optional<Vector> ridge = Vector();
  if (program.curved_rows() > 0) {
    ridge = program.curved_function(0).ridge_weights();
    if (!ridge || !program.is_summand(program.first_curved())) return std::nullopt;
  }
  Bundles bundles(program, *regression);
  if (bundles.size() < kLeastBundles) return std::nullopt;
  // The record is written between kernels, so it is whole wherever one is stopped.
  std::optional<Ending> ending;
  const std::optional<Ending> stopped = watch.until_stopped([&] {
    ending = Stages(program, std::move(bundles), std::move(*ridge), options, watch, path)
                 .trace(start, trace);
  });
  return stopped ? stopped : ending;
}

}  // namespace penaltypath
