// The loss of the linear engine: x'Ax / 2 + b'x, with A positive semidefinite. A kinked loss adds
// the costs of some of the problem's rows, one for each observation.
#ifndef PENALTYPATH_PROBLEM_QUADRATIC_H_
#define PENALTYPATH_PROBLEM_QUADRATIC_H_

#include <memory>
#include <vector>

#include "linalg/types.h"
#include "problem/design.h"

namespace penaltypath {

class Quadratic {
 public:
  virtual ~Quadratic() = default;

  Index size() const { return linear_.size(); }
  const Vector& linear() const { return linear_; }
  const Vector& diagonal() const { return diagonal_; }

  // out = A v, at a cost that falls with the zeros of v.
  virtual void times(const double* v, double* out) const = 0;
  // The same, where only the entries in `which` are needed.
  virtual void times_on(const double* v, const std::vector<Index>& /*which*/, double* out) const {
    times(v, out);
  }
  // The rows and columns `which` of A.
  virtual Matrix block(const std::vector<Index>& which) const;
  // out = A x + b.
  virtual void gradient(const double* x, double* out) const;

  // How many of the problem's rows, at their end, are observations. Only those may be soft.
  virtual Index observations() const { return 0; }
  // At least the rank of A.
  virtual Index rank_bound() const { return size(); }
  // A itself, where it is held as a matrix; otherwise null.
  virtual const Columns* matrix() const { return nullptr; }

 protected:
  Quadratic(Vector linear, Vector diagonal)
      : linear_(std::move(linear)), diagonal_(std::move(diagonal)) {}

 private:
  Vector linear_;
  Vector diagonal_;
};

// From the whole of a symmetric A, dense or sparse, which is borrowed.
std::unique_ptr<Quadratic> make_quadratic(const Columns& a, Vector b);
// The same from a dense A, which is kept.
std::unique_ptr<Quadratic> make_quadratic(Matrix a, Vector b);

// |X x - y|^2 / 2 + sum(ridge * x^2) / 2, up to a constant. X'X is never formed, so columns are
// told apart at the precision of X and not of its square.
std::unique_ptr<Quadratic> make_least_squares(std::unique_ptr<Design> design, const VectorView& y,
                                              Vector ridge);

// Whether y is orthogonal to every column but for rounding, given its `products` with them and
// their squared lengths. Such a y is as good as zero, and its rounding errors should make no knots.
bool is_orthogonal(const VectorView& y, const Vector& products, const Vector& squared_norms);

// Whether the symmetric A is safely positive definite. With `skip_zero_rows`, a variable
// that A does not involve at all is left out. Costs a Cholesky factorisation.
bool is_definite(const Columns& a, bool skip_zero_rows, int threads);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_QUADRATIC_H_
