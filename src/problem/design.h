// A design matrix X, known by the products that it offers.
#ifndef PENALTYPATH_PROBLEM_DESIGN_H_
#define PENALTYPATH_PROBLEM_DESIGN_H_

#include <memory>
#include <vector>

#include "linalg/stopping.h"
#include "linalg/types.h"

namespace penaltypath {

class Design {
 public:
  virtual ~Design() = default;

  virtual Index rows() const = 0;
  virtual Index cols() const = 0;

  // out = X v, at a cost that falls with the zeros of v.
  virtual void times(const double* v, double* out) const = 0;
  // out = X'r.
  virtual void transposed_times(const double* r, double* out) const = 0;
  // The same, where only the entries in `which` are needed.
  virtual void transposed_times_on(const double* r, const std::vector<Index>& /*which*/,
                                   double* out) const {
    transposed_times(r, out);
  }
  // The products of the columns in `which` with each other.
  virtual Matrix gram(const std::vector<Index>& which) const;
  // The squared length of each column, or an estimate within a small factor.
  virtual Vector squared_norms() const = 0;
};

// The rows and columns `which` of a square matrix, from product(v, out) with each unit vector v.
template <class Product>
Matrix block_by_products(Index order, const std::vector<Index>& which, Product product) {
  const auto size = static_cast<Index>(which.size());
  Matrix block(size, size);
  Vector unit = Vector::Zero(order);
  Vector out(order);
  for (Index k = 0; k < size; ++k) {
    allow_stop(order);
    unit[which[k]] = 1;
    product(unit.data(), out.data());
    unit[which[k]] = 0;
    for (Index i = 0; i < size; ++i) block(i, k) = out[which[i]];
  }
  return block;
}

// The weighted mean of each column; exactly the constant for a column that is constant wherever
// the weight is positive. A null `weights` stands for ones.
Vector column_means(const Columns& x, const double* weights);

// diag(root_weight) (X - 1 centre'). An empty vector leaves its step out. A dense X is copied if it
// must change. A sparse X stays sparse: its centring is implicit. X must outlive the design.
std::unique_ptr<Design> make_design(const Columns& x, Vector centre, Vector root_weight,
                                    int threads);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_DESIGN_H_
