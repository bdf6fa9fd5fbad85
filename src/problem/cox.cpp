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

Risks total_risks(const Unions& unions, const Vector& weights, const VectorView& eta) {
  const Index n = weights.size();
  const auto count = static_cast<Index>(unions.size());
  allow_stop(40 * count);
  Risks risks{Vector(n + count), Vector(n + count), Vector(count), Vector(count)};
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
  return risks;
}

class CoxExpansion final : public PredictorExpansion {
 public:
  // v'Hv is the sum over the unions of link (a - b)^2.
  CoxExpansion(const Unions& unions, Risks risks, Vector link)
      : unions_(unions),
        left_(std::move(risks.left)),
        right_(std::move(risks.right)),
        link_(std::move(link)) {}

  Vector times(const Vector& v) const override {
    const Index n = v.size();
    Vector sets(n + link_.size());
    Vector force(link_.size());
    differences(v, sets, force);
    force.array() *= link_.array();
    sets.setZero();
    for (Index k = link_.size() - 1; k >= 0; --k) {
      const double passed = sets[n + k];
      sets[unions_[k].left] += left_[k] * passed + force[k];
      sets[unions_[k].right] += right_[k] * passed - force[k];
    }
    return sets.head(n);
  }

  Matrix gram(const Matrix& columns, int threads) const override {
    if (link_.size() == 0) return Matrix::Zero(columns.cols(), columns.cols());
    Matrix rows(link_.size(), columns.cols());
    Vector means(columns.rows() + link_.size());
    for (Index j = 0; j < columns.cols(); ++j) differences(columns.col(j), means, rows.col(j));
    const Vector root = link_.cwiseSqrt();
    return kernels::gram(rows, nullptr, root.data(), threads);
  }

 private:
  // a - b for each union. It is exactly zero if v is constant there.
  void differences(const VectorView& v, Vector& means, Eigen::Ref<Vector> out) const {
    allow_stop(10 * out.size());
    means.head(v.size()) = v;
    for (Index k = 0; k < out.size(); ++k) {
      const double b = means[unions_[k].right];
      out[k] = means[unions_[k].left] - b;
      means[v.size() + k] = b + left_[k] * out[k];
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
    const Vector zero = Vector::Zero(weights_.size());
    compared_ = flows(total_risks(unions_, weights_, zero)).size.array() > 0;
  }

  const Vector& weights() const override { return weights_; }

  std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const override {
    Risks risks = total_risks(unions_, weights_, eta);
    Flows flow = flows(risks);
    Vector value = values(risks, eta);
    if (!eta.allFinite()) value[0] = kInfinity;
    auto result = std::make_unique<CoxExpansion>(unions_, std::move(risks), std::move(flow.link));
    result->value = std::move(value);
    result->slope = std::move(flow.slope);
    result->size = std::move(flow.size);
    result->curvature = std::move(flow.curvature);
    const auto faded = [&](double share) {
      return result->size.array() <= share * weights_.array();
    };
    result->saturated = (compared_ && faded(kSaturatedShare)).any();
    result->vanished = result->saturated && faded(kVanishedShare).all();
    return result;
  }

  double slopes(Eigen::Ref<Vector> eta) const override {
    if (!eta.allFinite()) return kInfinity;
    const Flows flow = flows(total_risks(unions_, weights_, eta));
    eta = flow.slope;
    return flow.curvature.sum();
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

  struct Flows {
    Vector slope;
    Vector size;
    Vector curvature;
    Vector link;
  };

  int steps(const Time& time) const { return efron_ ? time.count : 1; }

  // With p a set's chance of giving each failure, the sums over the failures of p, of p^2 and of
  // p (1 - p) pass from each union to its two sides.
  Flows flows(const Risks& risks) const {
    const Index n = weights_.size();
    Eigen::Array3Xd sums = Eigen::Array3Xd::Zero(3, risks.mass.size());
    Vector link(risks.left.size());
    Vector owed = Vector::Zero(n);
    for (const Time& time : times_) {
      const double a = time.whole < 0 ? 0 : risks.left[time.whole];
      const double b = time.whole < 0 ? 1 : risks.right[time.whole];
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
        owed[time.example] = others[0];
        failures[0] = 0;
      }
      sums.col(time.failures) += failures;
      if (time.whole < 0) continue;
      sums.col(unions_[time.whole].left) += others;
      link[time.whole] = others[2];
    }
    for (const auto& [i, time] : tied_) owed[i] = weights_[i];
    for (Index k = inner_ - 1; k >= 0; --k) {
      const Eigen::Array3d passed = sums.col(n + k);
      const double both = risks.left[k] * risks.right[k];
      const auto pass = [&](int set, double share) {
        sums(0, set) += share * passed[0];
        sums(1, set) += share * share * passed[1];
        sums(2, set) += share * passed[2] + both * passed[1];
      };
      pass(unions_[k].left, risks.left[k]);
      pass(unions_[k].right, risks.right[k]);
      link[k] = both * passed[0];
    }
    const Vector expected = sums.row(0).head(n);
    return {expected - owed, expected + owed, sums.row(2).head(n), std::move(link)};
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
      const bool huge = gap > std::numeric_limits<double>::max_exponent / 2;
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
};

}  // namespace

std::unique_ptr<PredictorLoss> make_cox_loss(const std::vector<Subject>& subjects, int times,
                                             Vector weights, bool efron) {
  return std::make_unique<CoxLoss>(subjects, times, std::move(weights), efron);
}

}  // namespace penaltypath
