#include "linear/audit.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// An unknown whose term is at least this share of an equation's is taken to be known to that
// equation's precision. It then still has 12 digits, as many as the default `tie_tol` asks for.
constexpr double kVisibleShare = 1e-4;

// The unknowns are z = (x, lambda), and there is an equation for each: stationarity, then the rows.
class Auditor {
 public:
  Auditor(const PosedLoss& loss, const Rows& rows, const Centring* centring, double enough,
          Entries trust = Entries::exact)
      : loss_(loss),
        rows_(rows),
        centring_(centring),
        enough_(enough),
        trust_(trust),
        n_(loss.size()),
        constant_(n_ + rows.size()) {
    constant_.head(n_) = loss.gradient(Vector::Zero(n_)).terms;
    for (Index i = 0; i < rows.size(); ++i) constant_[n_ + i] = std::abs(rows.rhs(i));
  }

  // If `complete`, the node holds the multipliers of the unit rows too.
  double error(const Node& node, const std::vector<Side>& sides, bool complete = false) {
    read(node, sides, complete);
    if (!z_.allFinite() || !residual_.allFinite()) return kInfinity;
    if (worst() > enough_) allow_for_zeros(node.rho);
    if (worst() > enough_ && trust_ == Entries::rounded) allow_for_products();
    return worst();
  }

 private:
  struct Entry {
    Index equation;
    Index unknown;
    double value;
  };

  double worst() const {
    return (residual_.array() == 0).select(0.0, residual_.array().abs() / size_.array()).maxCoeff();
  }

  // A row with a nonzero residual has its multiplier at a limit. That of an active unit row cancels
  // its variable's gradient, as far as its limits allow, and the node holds the other multipliers.
  void read(const Node& node, const std::vector<Side>& sides, bool complete) {
    z_.setZero(constant_.size());
    for (std::size_t k = 0; k < node.x.index.size(); ++k) z_[node.x.index[k]] = node.x.value[k];
    if (centring_ != nullptr)
      z_[n_ - 1] = centring_->y_mean - centring_->x_means.dot(z_.head(n_ - 1));
    for (std::size_t k = 0; k < node.multipliers.index.size(); ++k) {
      z_[n_ + node.multipliers.index[k]] = node.multipliers.value[k];
    }
    if (&node != std::exchange(latest_, &node)) gradient_ = loss_.gradient(z_.head(n_));
    residual_ = terms_ = size_ = constant_;
    residual_.head(n_) = gradient_.value;
    terms_.head(n_).setZero();
    for (const bool recovered : {false, true}) {
      for (Index i = 0; i < rows_.size(); ++i) {
        const Index j = rows_.unit_variable(i);
        if (recovered != (!complete && j >= 0 && sides[i] == Side::on)) continue;
        if (recovered) z_[n_ + i] = -residual_[j] / rows_.unit_coefficient(i);
        add_row(i, sides[i], node.rho);
      }
    }
    size_ = terms_;
    size_.head(n_) += gradient_.size;
    terms_.head(n_) += gradient_.terms;
  }

  void add_row(Index i, Side side, double rho) {
    const Price& price = rows_.price(i);
    double& lambda = z_[n_ + i];
    if (side != Side::on) lambda = static_cast<double>(side) * kInfinity;
    lambda = std::clamp(lambda, price.lower(rho), price.upper(rho));
    double residual = -rows_.rhs(i);
    rows_.for_each(i, [&](Index j, double value) {
      residual += value * z_[j];
      terms_[n_ + i] += std::abs(value * z_[j]);
      residual_[j] += value * lambda;
      terms_[j] += std::abs(value * lambda);
    });
    const bool allowed = price.is_free() || static_cast<double>(side) * residual > 0;
    residual_[n_ + i] = allowed ? 0 : residual;
  }

  const std::vector<Entry>& entries() {
    if (entries_) return *entries_;
    std::vector<Entry>& list = entries_.emplace();
    loss_.for_each_entry([&](Index i, Index j, double value) { list.push_back({i, j, value}); });
    for (Index i = 0; i < rows_.size(); ++i) {
      rows_.for_each(i, [&](Index j, double value) {
        list.push_back({n_ + i, j, std::abs(value)});
        list.push_back({j, n_ + i, std::abs(value)});
      });
    }
    return list;
  }

  // Where every term of an equation should be zero, rounding leaves a componentwise error of one.
  // So such an equation borrows a size from the others.
  //
  // Call an equation *sized* if it has a constant term, or an unknown z_k with
  // |z_k| > kVisibleShare * r_k. Here r_k, the unknown's resolution, is the least of (terms of
  // e) / |K_ek| over the sized equations e and, for a multiplier, its upper limit. When no more
  // become sized that way, each other equation e adds the least of |K_ek| r_k to its terms, and is
  // then sized too. A unit row adds nothing.
  void allow_for_zeros(double rho) {
    Eigen::Array<bool, Eigen::Dynamic, 1> sized = constant_.array() > 0;
    Vector resolution = Vector::Constant(z_.size(), kInfinity);
    for (Index i = 0; i < rows_.size(); ++i) {
      if (rows_.price(i).upper(rho) > 0) resolution[n_ + i] = rows_.price(i).upper(rho);
    }
    Index count = -1;
    while (worst() > enough_ && count < sized.count()) {
      allow_stop(static_cast<Index>(entries().size()));
      count = sized.count();
      for (const auto& [e, k, value] : entries()) {
        if (sized[e]) resolution[k] = std::min(resolution[k], terms_[e] / value);
      }
      Vector least = Vector::Constant(z_.size(), kInfinity);
      for (const auto& [e, k, value] : entries()) {
        if (std::abs(z_[k]) > kVisibleShare * resolution[k]) sized[e] = true;
        if (e >= n_ || z_[k] != 0) least[e] = std::min(least[e], value * resolution[k]);
      }
      if (sized.count() > count) continue;
      for (Index e = 0; e < z_.size(); ++e) {
        if (sized[e] || least[e] == kInfinity || (e >= n_ && rows_.unit_variable(e - n_) >= 0))
          continue;
        sized[e] = true;
        terms_[e] += least[e];
        size_[e] += least[e];
      }
    }
  }

  // If A is a computed product, A_jk is rounded relative to sqrt(A_jj A_kk). Where A is singular,
  // an entry that should be zero may then leave a residual in the equation of a variable that is
  // held at zero.
  void allow_for_products() {
    Vector root = Vector::Zero(n_);
    loss_.for_each_entry([&](Index j, Index k, double value) {
      if (j == k) root[j] = std::sqrt(value);
    });
    loss_.for_each_entry([&](Index j, Index k, double /*value*/) {
      if (z_[j] != 0 || constant_[j] != 0) return;
      size_[j] += kVisibleShare * root[j] * root[k] * std::abs(z_[k]);
    });
  }

  const PosedLoss& loss_;
  const Rows& rows_;
  const Centring* centring_;
  double enough_;
  Entries trust_;
  Index n_;
  Vector constant_;
  std::optional<std::vector<Entry>> entries_;
  const Node* latest_ = nullptr;
  PosedGradient gradient_;
  Vector z_;
  Vector residual_;
  Vector terms_;
  Vector size_;
};

}  // namespace

std::vector<SegmentError> audit(const PosedLoss& loss, const Rows& rows, const Record& record,
                                const Centring* centring, double enough, Entries trust) {
  const std::vector<Node>& nodes = record.nodes();
  std::vector<SegmentError> errors;
  if (nodes.empty()) return errors;
  Auditor auditor(loss, rows, centring, enough, trust);
  std::vector<Side> sides = record.sides();
  auto change = record.changes().begin();
  for (std::size_t k = 0; k + 1 < nodes.size(); ++k) {
    if (nodes[k].rho == nodes[k + 1].rho) continue;
    for (; change != record.changes().end() && change->rho <= nodes[k].rho; ++change) {
      sides[change->row] = change->to;
    }
    allow_stop(loss.size() * (loss.size() + rows.size()));
    const double start = auditor.error(nodes[k], sides);
    const double error = std::max(start, auditor.error(nodes[k + 1], sides));
    errors.push_back({nodes[k].rho, nodes[k + 1].rho, error});
  }
  if (errors.empty())
    errors.push_back({nodes[0].rho, nodes[0].rho, auditor.error(nodes[0], sides)});
  errors.back().high = record.high();
  return errors;
}

double audit(const PosedLoss& loss, const Rows& rows, const LinearSolution& point, double rho,
             double enough) {
  const Node node{rho, SparseVector::from_dense(point.x.data(), point.x.size()),
                  SparseVector::from_dense(point.multipliers.data(), point.multipliers.size())};
  return Auditor(loss, rows, nullptr, enough).error(node, point.state, true);
}

}  // namespace penaltypath
