// A sum of doubles with no rounding at all, held as an expansion: parts whose bits do not overlap,
// smallest first (Shewchuk, 1997). There is about one part for every 16 orders of magnitude.
#ifndef PENALTYPATH_LINEAR_GRAPH_EXACT_SUM_H_
#define PENALTYPATH_LINEAR_GRAPH_EXACT_SUM_H_

#include <numeric>
#include <vector>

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

  double rounded() const { return std::accumulate(parts_.begin(), parts_.end(), 0.0); }

 private:
  std::vector<double> parts_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_EXACT_SUM_H_
