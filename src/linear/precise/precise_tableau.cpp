#include "linear/precise/precise_tableau.h"

#include <algorithm>
#include <array>
#include <utility>

#include "linalg/stopping.h"

namespace penaltypath {

PreciseTableau::PreciseTableau(const PosedLoss& loss, const Rows& rows)
    : loss_(loss.precise()),
      rows_(rows),
      variables_(loss.size()),
      entries_(variables_ + rows.size()),
      swept_(variables_ + rows.size(), 0),
      input_(swept_.size()),
      output_(swept_.size()),
      work_(loss.forming_cost()) {
  Reals linear(variables_);
  loss_->write(entries_, linear);
  for (Index j = 0; j < variables_; ++j) output_[j].base = linear[j];
  for (Index i = 0; i < rows.size(); ++i) {
    rows.for_each(i, [&](Index j, double value) { entries_(variables_ + i, j) = value; });
    output_[variables_ + i].base = -rows.rhs(i);
    if (rows.price(i).is_soft()) {
      entries_(variables_ + i, variables_ + i) = -rows.price(i).compliance;
    }
  }
}

void PreciseTableau::drop_linear_term() { std::fill_n(output_.begin(), variables_, Line{}); }

// With C the block's columns and P the inverse of its own entries, T loses C P C'.
void PreciseTableau::sweep(const std::vector<Index>& block) {
  const std::size_t order = block.size();
  std::array<std::array<Real, 2>, 2> inverse;
  if (order == 1) {
    inverse[0][0] = 1 / entry(block[0], block[0]);
  } else {
    const Real& first = entry(block[0], block[0]);
    const Real& second = entry(block[1], block[1]);
    const Real& between = entry(block[0], block[1]);
    const Real scale = 1 / (first * second - between * between);
    inverse = {{{scale * second, -scale * between}, {-scale * between, scale * first}}};
  }
  std::vector<Index> touched;
  for (Index i = 0; i < size(); ++i) {
    if (i != block.front() && i != block.back() &&
        !(entry(i, block.front()).is_zero() && entry(i, block.back()).is_zero())) {
      touched.push_back(i);
    }
  }
  work_ += static_cast<double>(order * touched.size() * touched.size()) / 2;
  std::vector<std::array<Real, 2>> factors(touched.size());
  for (std::size_t i = 0; i < touched.size(); ++i) {
    allow_stop(kRealCost * static_cast<Index>(i + 2));
    for (std::size_t a = 0; a < order; ++a) {
      for (std::size_t b = 0; b < order; ++b) {
        add_product(factors[i][a], -inverse[a][b], entry(touched[i], block[b]));
      }
      for (std::size_t j = 0; j <= i; ++j) {
        add_product(entries_(touched[i], touched[j]), factors[i][a], entry(touched[j], block[a]));
      }
    }
  }
  for (std::size_t a = 0; a < order; ++a) {
    const Index k = block[a];
    for (std::size_t i = 0; i < touched.size(); ++i) {
      entries_(touched[i], k) = swept(k) ? factors[i][a] : -factors[i][a];
    }
    for (std::size_t b = 0; b <= a; ++b) {
      entries_(k, block[b]) = swept(k) == swept(block[b]) ? -inverse[a][b] : inverse[a][b];
    }
  }
  for (const Index k : block) {
    std::swap(input_[k], output_[k]);
    Line& negated = swept(k) ? input_[k] : output_[k];
    negated = -negated;
    swept_[k] = swept(k) ? 0 : 1;
  }
}

void PreciseTableau::set_input(Index k, const Line& input) {
  Line change = input;
  change.add(-1, input_[k]);
  input_[k] = input;
  for (Index i = 0; i < size(); ++i) output_[i].add(entry(i, k), change);
}

Reals PreciseTableau::motion(Index k) const {
  Reals y(size());
  for (Index i = 0; i < size(); ++i) {
    if (swept(i)) y[i] = -entry(i, k);
  }
  if (!swept(k)) y[k] = 1;
  return y;
}

Reals PreciseTableau::point(const Real& rho) const {
  Reals y(size());
  for (Index i = 0; i < size(); ++i) y[i] = unknown(i).at(rho);
  return y;
}

Reals PreciseTableau::rates() const {
  Reals y(size());
  for (Index i = 0; i < size(); ++i) y[i] = unknown(i).rate;
  return y;
}

bool PreciseTableau::is_rounding(const Real& amount, Index k, const Reals& point, bool constant,
                                 double share) const {
  if (amount.is_zero()) return true;
  const Reals direction = motion(k);
  const Vector left = magnitudes(direction, size());
  const Vector right = magnitudes(point, size());
  double remaining = std::abs(to_double(amount)) / share;
  for (Index i = 0; i < rows_.size(); ++i) {
    const double moved = left[variables_ + i];
    const double held = right[variables_ + i];
    if (moved == 0 && held == 0) continue;
    if (constant) remaining -= moved * std::abs(rows_.rhs(i));
    remaining -= moved * held * rows_.price(i).compliance;
    rows_.for_each(i, [&](Index j, double value) {
      remaining -= std::abs(value) * (moved * right[j] + held * left[j]);
    });
  }
  return loss_->can_change(remaining, direction, point, constant);
}

}  // namespace penaltypath
