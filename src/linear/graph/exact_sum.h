// A sum of doubles with no rounding at all, held as an expansion: parts whose bits do not overlap,
// smallest first (Shewchuk, 1997). There is about one part for every 16 orders of magnitude.
#ifndef PENALTYPATH_LINEAR_GRAPH_EXACT_SUM_H_
#define PENALTYPATH_LINEAR_GRAPH_EXACT_SUM_H_

#include <array>
#include <numeric>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

class ExactSum {
 public:
  void add(double term) {
    std::size_t kept = 0;
    for (const double part : parts_) {
      const double sum = term + part;
      const double taken = sum - term;
      const double lost = (term - (sum - taken)) + (part - taken);
      if (lost != 0) parts_[kept++] = lost;
      term = sum;
    }
    parts_.resize(kept);
    if (term != 0) parts_.push_back(term);
  }

  void add(const ExactSum& other, double sign) {
    for (const double part : other.parts_) add(sign * part);
  }

  double rounded() const { return std::accumulate(parts_.begin(), parts_.end(), 0.0); }

 private:
  std::vector<double> parts_;
};

// Four of them, in the form of a LongSum.
struct ExactSums {
  Eigen::Array4d high;
  Eigen::Array4d low;
  std::array<ExactSum, 4> sums;

  ExactSums(const Eigen::Array4d& first, const Eigen::Array4d& second) : high(first), low(second) {
    for (int k = 0; k < 4; ++k) {
      sums[k].add(first[k]);
      sums[k].add(second[k]);
    }
  }

  ExactSums operator+(const ExactSums& other) const { return plus(other, 1); }
  ExactSums operator-() const {
    return ExactSums(Eigen::Array4d::Zero(), Eigen::Array4d::Zero()).plus(*this, -1);
  }

 private:
  ExactSums plus(const ExactSums& other, double sign) const {
    ExactSums result = *this;
    for (int k = 0; k < 4; ++k) {
      ExactSum& sum = result.sums[k];
      sum.add(other.sums[k], sign);
      result.high[k] = sum.rounded();
      sum.add(-result.high[k]);
      result.low[k] = sum.rounded();
      sum.add(result.high[k]);
    }
    return result;
  }
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_EXACT_SUM_H_
