#include "norms/dependent_set.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "norms/dependence.h"

namespace penaltypath {
namespace {

// A hard inequality's multiplier is given an upper limit this many times the greatest one. The
// limit is raised by the same factor for as long as it matters.
constexpr double kAmpleLimit = 16;
constexpr int kMostRaises = 8;
// An old direction serves while its margin is at most this many times one that can be shown.
constexpr double kStaleMargin = 4;
// Below this share of the multipliers, rho would be lost in their rounding error.
constexpr double kLeastRho = 1e-10;

// The rows times `weight`, in the columns that `number` gives to their variables.
Ball make_ball(const std::vector<Echelon::Entries>& rows, double weight,
               const std::map<Index, Index>& number) {
  std::map<Index, Index> local;
  for (const auto& row : rows) {
    for (const auto& entry : row) local[entry.first] = 0;
  }
  Ball ball;
  for (auto& [variable, column] : local) {
    column = static_cast<Index>(ball.columns.size());
    ball.columns.push_back(number.at(variable));
  }
  ball.matrix.setZero(static_cast<Index>(rows.size()), static_cast<Index>(local.size()));
  for (Index i = 0; i < ball.matrix.rows(); ++i) {
    for (const auto& [variable, value] : rows[i]) ball.matrix(i, local[variable]) = weight * value;
  }
  return ball;
}

// Gives every column a largest entry of one.
void equilibrate(std::vector<Ball>& balls, Index columns) {
  Vector largest = Vector::Zero(columns);
  for (const Ball& ball : balls) {
    for (Index j = 0; j < ball.matrix.cols(); ++j) {
      largest[ball.columns[j]] = std::max(largest[ball.columns[j]], max_abs(ball.matrix.col(j)));
    }
  }
  for (Ball& ball : balls) {
    for (Index j = 0; j < ball.matrix.cols(); ++j) ball.matrix.col(j) /= largest[ball.columns[j]];
  }
}

}  // namespace

// A hard equality's multiplier is free, so that row is eliminated.
DependentSet::DependentSet(const Rows& rows, const Blocks& blocks, std::vector<Index> members,
                           double rank_tol)
    : program_rows_(rows.size()), members_(std::move(members)) {
  Echelon echelon(rows, rank_tol);
  for (const Index i : members_) {
    const Price& price = rows.price(i);
    if (price.hard() && price.equality) {
      echelon.add(i);
    } else if (blocks.of(i) < 0) {
      const double middle = price.equality ? 0 : 0.5;
      parts_.push_back({{i}, price.weight, middle, 1 - middle, price});
    } else if (blocks[blocks.of(i)].front() == i) {
      parts_.push_back({blocks[blocks.of(i)], price.weight, 0, 1, price});
    }
  }
  std::vector<std::vector<Index>> lists;
  for (const Part& part : parts_) {
    lists.push_back(part.rows);
    size_ += static_cast<Index>(part.rows.size());
  }
  const auto reduced = graded_rows(echelon, lists, weigh_parts(echelon));
  std::map<Index, Index> number;
  for (const auto& part : reduced) {
    for (const Echelon::Entries& row : part) {
      for (const auto& entry : row) number[entry.first] = 0;
    }
  }
  if (number.empty()) return;
  Index columns = 0;
  for (auto& entry : number) entry.second = columns++;
  std::vector<Ball> balls;
  for (std::size_t c = 0; c < parts_.size(); ++c) {
    balls.push_back(make_ball(reduced[c], parts_[c].weight, number));
  }
  equilibrate(balls, columns);
  for (std::size_t c = 0; c < parts_.size(); ++c) {
    parts_[c].size = balls[c].columns.empty() ? 0 : balls[c].matrix.cwiseAbs().maxCoeff();
  }
  program_ = std::make_unique<BallProgram>(std::move(balls), columns);
}

// A hard row, or one with fixed limits, is measured as if it pulled as hard as a typical priced
// one.
std::vector<double> DependentSet::weigh_parts(const Echelon& echelon) {
  std::vector<double> pulls(parts_.size(), 0);
  double logs = 0;
  double priced = 0;
  for (std::size_t c = 0; c < parts_.size(); ++c) {
    for (const Index i : parts_[c].rows) {
      const double entry = echelon.largest_entry(i);
      pulls[c] = std::max(pulls[c], entry);
      if (entry == 0 || !parts_[c].is_steady()) continue;
      logs += std::log(parts_[c].weight * entry);
      weight_ = parts_[c].weight;
      ++priced;
    }
  }
  const double typical = std::exp(logs / std::max(priced, 1.0));
  for (std::size_t c = 0; c < parts_.size(); ++c) {
    if (!parts_[c].is_steady()) parts_[c].weight = typical / (pulls[c] > 0 ? pulls[c] : 1);
    pulls[c] *= parts_[c].weight;
  }
  return pulls;
}

double DependentSet::working_rho(const VectorView& lambda, double rho) const {
  const auto steady = [](const Part& part) { return part.is_steady(); };
  const double share = std::any_of(parts_.begin(), parts_.end(), steady) ? kLeastRho : 1;
  for (const Part& part : parts_) {
    rho = std::max(rho, share * block_norm(part.rows, lambda) / part.weight);
  }
  return rho > 0 ? rho : 1;
}

Vector DependentSet::shares(const VectorView& lambda, double rho) const {
  Vector v(size_);
  for_each_part([&](const Part& part, Index at) {
    for (const Index i : part.rows) v[at++] = lambda[i] / (rho * part.weight) - part.middle;
  });
  return v;
}

void DependentSet::set_limits(double rho, double ample) {
  ample_ = ample;
  Vector radii(parts_.size());
  for (Index c = 0; c < radii.size(); ++c) {
    Part& part = parts_[c];
    if (part.price.hard()) {
      part.middle = part.radius = ample;
    } else if (!part.is_steady()) {
      part.middle = (part.price.upper(rho) + part.price.lower(rho)) / (2 * rho * part.weight);
      part.radius = (part.price.upper(rho) - part.price.lower(rho)) / (2 * rho * part.weight);
    }
    radii[c] = part.radius;
  }
  program_->set_radii(radii);
}

void DependentSet::solve(const VectorView& lambda, double rho, bool exact) {
  double ample = 1;
  for (const Part& part : parts_) {
    ample = std::max(ample, block_norm(part.rows, lambda) / (rho * part.weight));
  }
  bool limited = true;
  for (int k = 0; k < kMostRaises && limited; ++k) {
    ample *= kAmpleLimit;
    set_limits(rho, ample);
    program_->solve(shares(lambda, rho), exact);
    limited = false;
    for_each_part([&](const Part& part, Index at) {
      limited = limited || (part.price.hard() && program_->primal()[at] > ample - 2);
    });
  }
  solved_ = program_->gap() < kInfinity;
}

void DependentSet::update(const VectorView& lambda, double rho) {
  rho = working_rho(lambda, rho);
  doubt_ = 0;
  set_limits(rho, ample_);
  const double upper = solved_ ? margin(lambda, rho) / (rho * weight_) : 0;
  // A direction whose margin is clearly negative shows as much, but may not be the first to fail.
  if (upper > 0 &&
      upper < -kStaleMargin * program_->excess(program_->follow(shares(lambda, rho)))) {
    return;
  }
  solve(lambda, rho, false);
  // Where the sign is certain, an error in the value only misleads the search for the zero.
  const double found = margin(lambda, rho) / (rho * weight_);
  doubt_ = std::abs(found) > 2 * program_->gap() ? 0 : std::min(program_->gap(), 1.0);
}

double DependentSet::margin(const VectorView& lambda, double rho) const {
  double fixed = 0;
  for_each_part([&](const Part& part, Index at) {
    const double y = program_->dual()[at];
    fixed += y * (y > 0 ? part.price.fixed.upper : part.price.fixed.lower) / part.weight;
  });
  return margin_rate(lambda, rho) + weight_ * fixed;
}

double DependentSet::margin_rate(const VectorView& lambda, double rho) const {
  const Vector& y = program_->dual();
  // No direction is found where every multiplier can be at the middle of its range.
  if (y.isZero(0)) return weight_ * rho / 2;
  double price = 0;
  double pull = 0;
  for_each_part([&](const Part& part, Index at) {
    const double norm = y.segment(at, static_cast<Index>(part.rows.size())).norm();
    const MultiplierLimits rate = part.price.rate();
    price += part.is_steady() || part.price.hard()
                 ? part.radius * norm + part.middle * y[at]
                 : y[at] * (y[at] > 0 ? rate.upper : rate.lower) / part.weight;
    for (const Index i : part.rows) pull += y[at++] * lambda[i] / part.weight;
  });
  return weight_ * (rho * price - pull);
}

double DependentSet::noise(const VectorView& errors, double rho) const {
  double sum = rho * doubt_;
  for_each_part([&](const Part& part, Index at) {
    for (const Index i : part.rows)
      sum += std::abs(program_->dual()[at++]) * errors[i] / part.weight;
  });
  return weight_ * sum;
}

// Of a part's motion and the room in its ball, one is zero at the solution and the greater is not.
// A part that is too light to tell on the solution keeps its room, and is judged by its motion.
Vector DependentSet::departure(const VectorView& lambda, double rho) {
  solve(lambda, working_rho(lambda, rho), true);
  const Vector& v = program_->primal();
  const Vector& y = program_->dual();
  const double theta = program_->excess(v);
  const double least = std::sqrt(program_->gap());
  const auto motion = [&](const Part& part, Index at) {
    return part.size > 0 ? y.segment(at, static_cast<Index>(part.rows.size())).norm() / part.size
                         : 0;
  };
  double fastest = 0;
  for_each_part([&](const Part& part, Index at) { fastest = std::max(fastest, motion(part, at)); });
  Vector rise = Vector::Zero(program_rows_);
  for_each_part([&](const Part& part, Index at) {
    const auto count = static_cast<Index>(part.rows.size());
    const double room = part.radius + theta - v.segment(at, count).norm();
    const bool carried =
        part.size * kGradeRatio < 1 && motion(part, at) > std::sqrt(least) * fastest;
    if (!carried && y.segment(at, count).norm() <= std::max(room, least)) return;
    for (const Index i : part.rows) rise[i] = y[at++] / part.weight;
  });
  return rise;
}

void DependentSet::centre(Eigen::Ref<Vector> lambda, double rho) {
  rho = working_rho(lambda, rho);
  set_limits(rho, ample_);
  const Vector given = shares(lambda, rho);
  Vector v = solved_ ? program_->follow(given) : given;
  if (!solved_ || program_->excess(v) > 0) {
    solve(lambda, rho, false);
    v = program_->primal();
  }
  for_each_part([&](const Part& part, Index at) {
    for (const Index i : part.rows) lambda[i] = (v[at++] + part.middle) * rho * part.weight;
  });
}

}  // namespace penaltypath
