// Arithmetic with about 31 digits, on the unevaluated sum of two doubles (Dekker, 1971).
#ifndef PENALTYPATH_LINEAR_BANDED_DOUBLE_DOUBLE_H_
#define PENALTYPATH_LINEAR_BANDED_DOUBLE_DOUBLE_H_

#include <cmath>

namespace penaltypath {

// Each operation errs by a few times 2^-104 of the size of its operands.
class DoubleDouble {
 public:
  DoubleDouble() = default;
  DoubleDouble(double value) : high_(value), low_(0) {}
  explicit operator double() const { return high_; }

  friend DoubleDouble operator-(DoubleDouble a) { return {-a.high_, -a.low_}; }
  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }

  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const double sum = a.high_ + b.high_;
    const double from_b = sum - a.high_;
    const double error = (a.high_ - (sum - from_b)) + (b.high_ - from_b);
    return normalised(sum, error + (a.low_ + b.low_));
  }

  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const double product = a.high_ * b.high_;
    const double error = product_error(a.high_, b.high_, product);
    return normalised(product, error + (a.high_ * b.low_ + a.low_ * b.high_));
  }

  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double quotient = a.high_ / b.high_;
    return normalised(quotient, (a - quotient * b).high_ / b.high_);
  }

  DoubleDouble& operator+=(DoubleDouble other) { return *this = *this + other; }
  DoubleDouble& operator-=(DoubleDouble other) { return *this = *this - other; }
  DoubleDouble& operator*=(DoubleDouble other) { return *this = *this * other; }

 private:
  DoubleDouble(double high, double low) : high_(high), low_(low) {}

  static DoubleDouble normalised(double large, double small) {
    const double sum = large + small;
    return {sum, small - (sum - large)};
  }

  // Exactly a b - product. Where there is a fused multiply-add, the compiler could spoil a split.
  static double product_error(double a, double b, double product) {
#if defined(FP_FAST_FMA) || defined(__FMA__) || defined(__aarch64__)
    return std::fma(a, b, -product);
#else
    const auto upper_half = [](double v) {
      const double spread = (0x1p27 + 1) * v;
      return spread - (spread - v);
    };
    const double a_upper = upper_half(a);
    const double b_upper = upper_half(b);
    const double a_lower = a - a_upper;
    const double b_lower = b - b_upper;
    return (a_upper * b_upper - product) + a_upper * b_lower + a_lower * b_upper +
           a_lower * b_lower;
#endif
  }

  double high_;
  double low_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_DOUBLE_DOUBLE_H_
