// A compensated running sum, in twice the working precision, so that taking a large term off again
// leaves no trace of it. `T` is double, or an Eigen array of sums that are kept side by side.
#ifndef PENALTYPATH_LINEAR_GRAPH_LONG_SUM_H_
#define PENALTYPATH_LINEAR_GRAPH_LONG_SUM_H_

namespace penaltypath {

template <class T>
struct LongSum {
  // The sum, rounded, and what rounding left out.
  T high;
  T low;

  LongSum operator-() const { return {-high, -low}; }

  [[gnu::always_inline]] LongSum operator+(const LongSum& other) const {
    const T sum = high + other.high;
    const T taken = sum - high;
    const T lost = (high - (sum - taken)) + (other.high - taken) + (low + other.low);
    const T rounded = sum + lost;
    return {rounded, lost - (rounded - sum)};
  }

  LongSum operator-(const LongSum& other) const { return *this + -other; }
  void operator+=(const LongSum& other) { *this = *this + other; }
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_LONG_SUM_H_
