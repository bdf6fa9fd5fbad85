// A risk set is a distribution on its subjects, in proportion to w exp(eta). The gradient is each
// subject's expected number of failures less its actual one, and v'Hv is the sum over the failures
// of the variance of v in their risk sets. If a union takes the shares s and 1 - s from two sets in
// which v has the means a and b, its variance is the mean of theirs plus s (1 - s) (a - b)^2. So
// v'Hv is a sum of squares, one for each union.
#include "problem/cox.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/kernels.h"
#include "linalg/stopping.h"
#include "problem/smooth_function.h"

namespace penaltypath {
namespace {

using Unions = std::vector<RiskSets::Union>;

// Each set's total of w exp(eta), as mass * exp(top), and the shares of the two sides of each
// union.
struct Risks {
  Vector top;
  Vector mass;
  Vector left;
  Vector right;
};

void total_risks(const Unions& unions, const Vector& weights, const VectorView& eta, Risks& risks) {
  const Index n = weights.size();
  const auto count = static_cast<Index>(unions.size());
  allow_stop(40 * count);
  for (Vector* part : {&risks.top, &risks.mass}) part->resize(n + count);
  for (Vector* part : {&risks.left, &risks.right}) part->resize(count);
  risks.top.head(n) = eta;
  risks.mass.head(n) = weights;
  for (Index k = 0; k < count; ++k) {
    const double left = risks.top[unions[k].left];
    const double right = risks.top[unions[k].right];
    const double top = risks.top[n + k] = std::max(left, right);
    risks.left[k] = left - top;
    risks.right[k] = right - top;
  }
  kernels::exp(count, risks.left.data(), risks.left.data());
  kernels::exp(count, risks.right.data(), risks.right.data());
  for (Index k = 0; k < count; ++k) {
    risks.left[k] *= risks.mass[unions[k].left];
    risks.right[k] *= risks.mass[unions[k].right];
    risks.mass[n + k] = risks.left[k] + risks.right[k];
  }
  risks.left.array() /= risks.mass.tail(count).array();
  risks.right.array() /= risks.mass.tail(count).array();
}

class CoxExpansion final : public PredictorExpansion {
 public:
  // v'Hv is the sum over the unions of link (a - b)^2.
  CoxExpansion(const Unions& unions, const Risks& risks, Vector link)
      : unions_(unions), left_(risks.left), right_(risks.right), link_(std::move(link)) {}

  // Each union waits for the one before, so several columns cost little more than one.
  void multiply(Eigen::Ref<Matrix> columns) const override {
    constexpr int kLanes = 4;
    const Index rest = columns.cols() % kLanes;
    multiply_lanes<kLanes>(columns.leftCols(columns.cols() - rest));
    multiply_lanes<1>(columns.rightCols(rest));
  }

  Matrix gram(const Matrix& columns, int threads) const override {
    if (link_.size() == 0) return Matrix::Zero(columns.cols(), columns.cols());
    Matrix rows(link_.size(), columns.cols());
    Lanes<1> lanes(*this, columns.rows());
    for (Index j = 0; j < columns.cols(); ++j) {
      differences(columns.col(j), lanes);
      rows.col(j) = lanes.gaps.transpose();
    }
    const Vector root = link_.cwiseSqrt();
    return kernels::gram(rows, nullptr, root.data(), threads);
  }

 private:
  // For each of `Count` vectors, a number for each set and one for each union.
  template <int Count>
  struct Lanes {
    Lanes(const CoxExpansion& owner, Index subjects)
        : sets(Count, subjects + owner.link_.size()), gaps(Count, owner.link_.size()) {}

    Eigen::Array<double, Count, Eigen::Dynamic> sets;
    Eigen::Array<double, Count, Eigen::Dynamic> gaps;
  };

  // The gap a - b of each union. It is exactly zero if the vector is constant there.
  template <int Count>
  void differences(const MatrixView& v, Lanes<Count>& lanes) const {
    allow_stop(10 * lanes.gaps.size());
    lanes.sets.leftCols(v.rows()) = v.transpose();
    for (Index k = 0; k < link_.size(); ++k) {
      const Eigen::Array<double, Count, 1> b = lanes.sets.col(unions_[k].right);
      const Eigen::Array<double, Count, 1> gap = lanes.sets.col(unions_[k].left) - b;
      lanes.gaps.col(k) = gap;
      lanes.sets.col(v.rows() + k) = b + left_[k] * gap;
    }
  }

  template <int Count>
  void multiply_lanes(Eigen::Ref<Matrix> columns) const {
    if (columns.cols() == 0) return;
    const Index n = columns.rows();
    Lanes<Count> lanes(*this, n);
    for (Index j = 0; j < columns.cols(); j += Count) {
      differences(columns.middleCols(j, Count), lanes);
      lanes.sets.setZero();
      for (Index k = link_.size() - 1; k >= 0; --k) {
        const Eigen::Array<double, Count, 1> passed = lanes.sets.col(n + k);
        const Eigen::Array<double, Count, 1> force = lanes.gaps.col(k) * link_[k];
        lanes.sets.col(unions_[k].left) += left_[k] * passed + force;
        lanes.sets.col(unions_[k].right) += right_[k] * passed - force;
      }
      columns.middleCols(j, Count) = lanes.sets.leftCols(n).transpose();
    }
  }

  const Unions& unions_;
  Vector left_;
  Vector right_;
  Vector link_;
};

class CoxLoss final : public PredictorLoss {
 public:
  CoxLoss(const std::vector<Subject>& subjects, int times, Vector weights, bool efron)
      : weights_(std::move(weights)), efron_(efron) {
    RiskSets sets = build_risk_sets(subjects, times);
    unions_ = std::move(sets.unions);
    inner_ = static_cast<Index>(unions_.size());
    for (const RiskSets::Event& event : sets.events) {
      const bool alone = event.others == RiskSets::kEmpty;
      times_.push_back(
          {event.failures, alone ? -1 : static_cast<Index>(unions_.size()), event.count});
      if (!alone) unions_.push_back({event.others, event.failures});
    }
    for (Index i = 0; i < weights_.size(); ++i) {
      if (!subjects[i].fails) continue;
      Time& time = times_[subjects[i].last];
      time.weight += weights_[i];
      time.example = i;
      if (time.count > 1) tied_.emplace_back(i, subjects[i].last);
    }
    update(Vector::Zero(weights_.size()));
    compared_ = expected() + owed_.array() > 0;
  }

  const Vector& weights() const override { return weights_; }

  std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const override {
    update(eta);
    auto result = std::make_unique<CoxExpansion>(unions_, risks_, link_);
    result->value = values(risks_, eta);
    if (!eta.allFinite()) result->value[0] = kInfinity;
    result->slope = expected() - owed_.array();
    result->size = expected() + owed_.array();
    result->curvature = sums_.row(2).head(eta.size());
    const auto faded = [&](double share) {
      return result->size.array() <= share * weights_.array();
    };
    // A subject may vanish from one risk set, and still count in others.
    result->saturated = (compared_ && faded(kSaturatedShare)).any() ||
                        (risks_.left.array().min(risks_.right.array()) <= kSaturatedShare).any();
    result->vanished = result->saturated && faded(kVanishedShare).all();
    return result;
  }

  double slopes(Eigen::Ref<Vector> eta) const override {
    if (!std::isfinite(eta.sum())) return kInfinity;
    update(eta);
    eta = expected() - owed_.array();
    return sums_.row(2).head(eta.size()).sum();
  }

 private:
  struct Time {
    int failures;
    // The union of the others at risk with the failures, or -1 if there are no others.
    Index whole;
    int count;
    double weight = 0;
    Index example = 0;
  };

  using Strided = Eigen::Map<const Eigen::ArrayXd, 0, Eigen::InnerStride<3>>;

  // Each subject's expected number of failures, but for a lone failure's at its own time.
  Strided expected() const { return {sums_.data(), weights_.size()}; }

  int steps(const Time& time) const { return efron_ ? time.count : 1; }

  // Fills the workspace. With p a set's chance of giving each failure, the sums over the failures
  // of p, of p^2 and of p (1 - p) pass from each union to its two sides.
  void update(const VectorView& eta) const {
    const Index n = weights_.size();
    total_risks(unions_, weights_, eta, risks_);
    sums_.setZero(3, risks_.mass.size());
    link_.resize(risks_.left.size());
    owed_.setZero(n);
    for (const Time& time : times_) {
      const double a = time.whole < 0 ? 0 : risks_.left[time.whole];
      const double b = time.whole < 0 ? 1 : risks_.right[time.whole];
      Eigen::Array3d others = Eigen::Array3d::Zero();
      Eigen::Array3d failures = Eigen::Array3d::Zero();
      const int d = steps(time);
      for (int k = 1; k <= d; ++k) {
        const double scale = 1 / (d * a + k * b);
        const double p = d * a * scale;
        const double q = k * b * scale;
        others += Eigen::Array3d(p, p * p, p * q);
        failures += Eigen::Array3d(q, q * q, p * q);
      }
      others *= time.weight / d;
      failures *= time.weight / d;
      // A lone failure's expected count less its weight is minus that of the others.
      if (time.count == 1) {
        owed_[time.example] = others[0];
        failures[0] = 0;
      }
      sums_.col(time.failures) += failures;
      if (time.whole < 0) continue;
      sums_.col(unions_[time.whole].left) += others;
      link_[time.whole] = others[2];
    }
    for (const auto& [i, time] : tied_) owed_[i] = weights_[i];
    for (Index k = inner_ - 1; k >= 0; --k) {
      const Eigen::Array3d passed = sums_.col(n + k);
      const double both = risks_.left[k] * risks_.right[k];
      const auto pass = [&](int set, double share) {
        sums_(0, set) += share * passed[0];
        sums_(1, set) += share * share * passed[1];
        sums_(2, set) += share * passed[2] + both * passed[1];
      };
      pass(unions_[k].left, risks_.left[k]);
      pass(unions_[k].right, risks_.right[k]);
      link_[k] = both * passed[0];
    }
  }

  // A time's loss is (W / d) sum_k log(1 + A d / (k D)) + sum_i w_i (log(D / W) - eta_i).
  Vector values(const Risks& risks, const Vector& eta) const {
    Vector value = Vector::Zero(eta.size());
    for (const auto& [i, t] : tied_) {
      const int set = times_[t].failures;
      value[i] =
          weights_[i] * (risks.top[set] - eta[i] + std::log(risks.mass[set] / times_[t].weight));
    }
    for (const Time& time : times_) {
      if (time.whole < 0) continue;
      const auto [others, failures] = unions_[time.whole];
      const double gap = risks.top[others] - risks.top[failures];
      const double ratio = risks.mass[others] / risks.mass[failures];
      // Where exp(gap) might overflow, the one is lost beside it.
      const bool huge = gap > 0.5 * std::numeric_limits<double>::max_exponent;
      const double odds = huge ? ratio : ratio * std::exp(gap);
      const int d = steps(time);
      double sum = 0;
      for (int k = 1; k <= d; ++k)
        sum += huge ? gap + std::log(odds * d / k) : std::log1p(odds * d / k);
      value[time.example] += time.weight / d * sum;
    }
    return value;
  }

  Vector weights_;
  bool efron_;
  // Those of the risk sets, which are `inner_` in number, and then each time's `whole`.
  Unions unions_;
  Index inner_ = 0;
  std::vector<Time> times_;
  // Each subject that fails together with others, and when.
  std::vector<std::pair<Index, int>> tied_;
  // Whether each subject shares a risk set with another.
  Eigen::Array<bool, Eigen::Dynamic, 1> compared_;
  // At the last eta: the risks, those three sums for each set, each union's link, and what is taken
  // from each subject's expected number of failures to give its slope.
  mutable Risks risks_;
  mutable Eigen::Array3Xd sums_;
  mutable Vector link_;
  mutable Vector owed_;
};

}  // namespace

std::unique_ptr<PredictorLoss> make_cox_loss(const std::vector<Subject>& subjects, int times,
                                             Vector weights, bool efron) {
  return std::make_unique<CoxLoss>(subjects, times, std::move(weights), efron);
}

}  // namespace penaltypath
