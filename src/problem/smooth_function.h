// A smooth convex function, known by its expansions to second order.
#ifndef PENALTYPATH_PROBLEM_SMOOTH_FUNCTION_H_
#define PENALTYPATH_PROBLEM_SMOOTH_FUNCTION_H_

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "linalg/sparse.h"
#include "linalg/types.h"

namespace penaltypath {

// Disjoint sets of variables that move together: a matrix G whose column k is scale[k] on the
// variables members[k], and zero elsewhere.
class Groups {
 public:
  Index size() const { return static_cast<Index>(scale_.size()); }
  Index count(Index k) const { return start_[k + 1] - start_[k]; }
  double scale(Index k) const { return scale_[k]; }

  void append(const Index* members, Index count, double scale);

  template <class Visitor>
  void for_each(Index k, Visitor visit) const {
    for (Index at = start_[k]; at < start_[k + 1]; ++at) visit(members_[at]);
  }

  // G'v, and x += G u.
  Vector gather(const VectorView& v) const;
  void scatter(const Vector& u, Vector& x) const;

 private:
  std::vector<Index> start_ = {0};
  std::vector<Index> members_;
  std::vector<double> scale_;
};

// A function at one point. It never changes, so an old one can stand in for the Hessian later.
class Expansion {
 public:
  virtual ~Expansion() = default;

  // out += weight H v.
  virtual void add_times(double weight, const Vector& v, Vector& out) const = 0;
  // out += weight G'HG.
  virtual void add_block(double weight, const Groups& groups, Matrix& out) const = 0;
  // Appends the entries of weight H, both triangles, at places that do not depend on the point.
  // Only for a function whose traits say `sparse_hessian`. The default suits a diagonal H.
  virtual void add_entries(double weight, std::vector<MatrixEntry>& out) const;

  double value = 0;
  Vector gradient;
  // The size of the terms summed in the value and in the gradient, and a typical diagonal of H.
  // These set tolerances, so estimates will do.
  double value_size = 0;
  Vector gradient_size;
  Vector curvature;
  // Whether some term is too small to be seen beside the others, as when x is far out on a tail.
  bool saturated = false;
  // Whether every term is, so that the function has as good as reached a bound that it never
  // attains.
  bool vanished = false;
  // Whether some term has a slope but no curvature.
  bool partly_linear = false;
};

// A term is saturated below this share of its weight, ten times the default `tie_tol`, since its
// changes are then lost in the noise of the others.
inline constexpr double kSaturatedShare = 1e-11;

struct FunctionTraits {
  // Whether add_block() costs much less than a product for each group.
  bool quick_blocks = true;
  // Set where H is X'WX, which is better used through products than formed: at least its rank.
  std::optional<Index> design_rank;
  // The gradient's relative error, where that is more than rounding.
  double accuracy = 0;
  // Whether it is known to grow without limit in every direction in which it changes, and so to
  // have a minimiser.
  bool coercive = false;
  // Whether Expansion::add_entries() may be used.
  bool sparse_hessian = false;
};

struct Regression;

class SmoothFunction {
 public:
  virtual ~SmoothFunction() = default;

  // Null outside the domain. The function must outlive the result.
  virtual std::unique_ptr<Expansion> expand(const Vector& x) const = 0;
  virtual FunctionTraits traits() const { return {}; }

  // Its parts if it is a regression on a stored matrix (see glm.h), and otherwise null.
  virtual const Regression* regression() const { return nullptr; }
  // If it is sum(w x^2) / 2, the weights w.
  virtual std::optional<Vector> ridge_weights() const { return std::nullopt; }
};

// x'Px / 2 + q'x + r, from the whole of a positive semidefinite P, which is borrowed.
std::unique_ptr<SmoothFunction> make_quadratic_function(const Columns& p, Vector q, double r);

// log(sum(exp(shift + E x))), the logarithm of a posynomial in exp(x). E has a row for each term.
std::unique_ptr<SmoothFunction> make_log_sum_exp(const MatrixView& exponents, Vector shift,
                                                 bool coercive);

struct Derivatives {
  double value;
  Vector gradient;
  Matrix hessian;
  // For each variable, a distance over which the function changes appreciably.
  Vector lengths;
};

// A function that is worked out elsewhere; `derivatives` returns nothing outside the domain.
std::unique_ptr<SmoothFunction> make_given_function(
    std::function<std::optional<Derivatives>(const Vector&)> derivatives, double accuracy);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_SMOOTH_FUNCTION_H_
