#include "linear/screening/stages.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"
#include "linear/screening/screen.h"

namespace penaltypath {
namespace {

// A stage has at least this many events, and more once a fresh factorisation would outweigh them.
constexpr Index kShortestStage = 30;
constexpr Index kActivePerEvent = 4;
// The working set has this many spare columns for each event of a stage.
constexpr Index kSparePerEvent = 4;
// Screening pays when there are this many columns, and this many for each observation.
constexpr Index kFewestColumns = 1000;
constexpr Index kFewestPerRow = 3;
constexpr double kHugeRho = 1e100;

Vector column_prices(const Rows& rows) {
  Vector price(rows.size());
  for (Index j = 0; j < rows.size(); ++j) {
    price[j] = rows.price(j).weight * std::abs(rows.unit_coefficient(j));
  }
  return price;
}

class Stages {
 public:
  Stages(const SquaresData& data, const Centring& centring, const Rows& rows,
         const Options& options)
      : data_(data),
        rows_(rows),
        options_(options),
        watch_(options),
        screen_(data, centring, column_prices(rows), options),
        top_(options.rho_high) {}

  LinearPath trace(const BasisState& start) {
    Ending ending = follow(start);
    path_.state = path_.record.sides();
    path_.record.finish(std::move(ending));
    return std::move(path_);
  }

 private:
  Ending follow(BasisState sides) {
    sides.resize(rows_.size(), Side::on);
    // This only ranks the columns, so its rho is one at which none can fail.
    screen_.check(screen_.response(), Vector::Constant(1, kHugeRho), {});
    std::vector<Index> kept = nonzero_columns(sides);
    while (true) {
      const auto size = static_cast<Index>(kept.size());
      const Index events = std::max(kShortestStage, size / kActivePerEvent);
      working_ = screen_.choose(kept, kSparePerEvent * events);
      const Matrix columns = screen_.gather(working_);
      const LinearPath stage = trace_stage(columns, sides, events);
      path_.record.count("pivots", stage.record.counts().at("pivots"));
      path_.record.count("stages", 1);
      const Index passed = check(stage.record, columns);
      const double before = top_;
      if (const auto stop = append(stage, passed)) return *stop;
      const Ending& ending = stage.record.ending();
      if (ending.status == Status::interrupted) return watch_.check().value_or(ending);
      const bool whole = passed == static_cast<Index>(stage.record.nodes().size());
      if (whole && ending.status != Status::limit) return ending;
      if (const auto stop = watch_.check()) return *stop;
      if (path_.record.started()) sides = path_.record.sides();
      // A stage that gets nowhere keeps all its columns, so the working set cannot cycle.
      kept = top_ < before ? nonzero_columns(sides) : working_;
    }
  }

  static std::vector<Index> nonzero_columns(const BasisState& sides) {
    std::vector<Index> columns;
    for (Index j = 0; j < static_cast<Index>(sides.size()); ++j) {
      if (sides[j] != Side::on) columns.push_back(j);
    }
    return columns;
  }

  LinearPath trace_stage(const Matrix& columns, const BasisState& sides, Index events) {
    Rows rows(columns.cols());
    BasisState start;
    Vector ridge(columns.cols());
    for (Index k = 0; k < columns.cols(); ++k) {
      const Index j = working_[k];
      rows.append_unit(k, rows_.unit_coefficient(j), 0, rows_.price(j));
      start.push_back(sides[j]);
      ridge[k] = data_.ridge[j];
    }
    Options options = options_;
    options.rho_high = top_;
    options.max_events = static_cast<double>(events);
    options.max_seconds = kInfinity;
    options.keep_going = [this](double /*rho*/, double /*events*/) { return !watch_.check(); };
    const Columns view{columns.rows(), columns.cols(), columns.data()};
    const auto loss = make_least_squares(make_design(view, {}, {}, options.threads),
                                         screen_.response(), std::move(ridge));
    return trace_linear(*loss, std::move(rows), start, options);
  }

  // How many of the stage's nodes, from the top, are points of the whole problem's path.
  Index check(const Record& stage, const Matrix& columns) {
    const auto count = static_cast<Index>(stage.nodes().size());
    if (count == 0) return 0;
    Matrix beta = Matrix::Zero(columns.cols(), count);
    Vector rho(count);
    for (Index k = 0; k < count; ++k) {
      const Node& node = stage.nodes()[count - 1 - k];
      rho[k] = node.rho;
      for (std::size_t i = 0; i < node.x.index.size(); ++i)
        beta(node.x.index[i], k) = node.x.value[i];
    }
    Matrix residuals = screen_.response().replicate(1, count);
    for (Index k = 0; k < count; ++k) {
      kernels::add_product(columns, -1, beta.col(k).data(), residuals.col(k).data());
    }
    Index passed = screen_.check(residuals, rho, working_);
    while (passed > 0 && passed < count && rho[passed - 1] == rho[passed]) --passed;
    return passed;
  }

  // Copies the stage down to its last good node. The changes there belong to the next stage.
  std::optional<Ending> append(const LinearPath& stage, Index passed) {
    if (passed == 0) return std::nullopt;
    const std::vector<Node>& nodes = stage.record.nodes();
    const double bottom = nodes[nodes.size() - passed].rho;
    if (bottom == top_ && top_ > options_.rho_low) return std::nullopt;
    Record& record = path_.record;
    open(stage.record);
    auto change = stage.record.changes().rbegin();
    for (auto node = nodes.rbegin(); node != nodes.rbegin() + passed; ++node) {
      if (node->rho < top_) {
        for (; change != stage.record.changes().rend() && change->rho >= top_; ++change) {
          record.set_side(top_, whole_index(change->row), change->from);
        }
        auto stop = watch_.check_events(top_, record.events());
        if (stop && node->rho > options_.rho_low) return stop;
        if (std::count(stage.jumps.begin(), stage.jumps.end(), top_) > 0)
          path_.jumps.push_back(top_);
        top_ = node->rho;
        record.reach(top_);
      }
      Node copy = *node;
      for (int& index : copy.x.index) index = whole_index(index);
      record.add_node(std::move(copy));
    }
    return std::nullopt;
  }

  // Gives the record the sides on the stage's top segment.
  void open(const Record& stage) {
    std::vector<Side> sides = stage.sides();
    for (const Change& change : stage.changes()) sides[change.row] = change.to;
    if (path_.record.started()) {
      for (int k = 0; k < static_cast<int>(sides.size()); ++k) {
        path_.record.set_side(top_, whole_index(k), sides[k]);
      }
      return;
    }
    std::vector<Side> all(rows_.size(), Side::on);
    for (std::size_t k = 0; k < sides.size(); ++k) all[working_[k]] = sides[k];
    path_.record.start(top_, std::move(all), true);
  }

  int whole_index(int k) const { return static_cast<int>(working_[k]); }

  const SquaresData& data_;
  const Rows& rows_;
  const Options& options_;
  Watch watch_;
  Screen screen_;
  std::vector<Index> working_;
  double top_;  // The path is known from here up.
  LinearPath path_;
};

}  // namespace

bool suits_screening(const SquaresData& data, const Rows& rows, const Options& options) {
  const Index p = data.x.cols;
  if (!data.x.is_dense() || p < std::max(kFewestColumns, kFewestPerRow * data.x.rows) ||
      rows.size() != p || options.direction != Direction::down ||
      options.backend != Backend::automatic || !options.keep_points) {
    return false;
  }
  for (Index j = 0; j < p; ++j) {
    const Price& price = rows.price(j);
    if (rows.unit_variable(j) != j || rows.rhs(j) != 0 || !price.equality || price.hard()) {
      return false;
    }
  }
  return true;
}

LinearPath trace_screened(const SquaresData& data, const Centring& centring, const Rows& rows,
                          const BasisState& start, const Options& options) {
  return Stages(data, centring, rows, options).trace(start);
}

}  // namespace penaltypath
