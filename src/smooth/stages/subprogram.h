// A regression's program on some of its bundles, with the other variables at zero.
#ifndef PENALTYPATH_SMOOTH_STAGES_SUBPROGRAM_H_
#define PENALTYPATH_SMOOTH_STAGES_SUBPROGRAM_H_

#include <optional>
#include <vector>

#include "path/record.h"
#include "smooth/stages/bundles.h"

namespace penaltypath {

class Subprogram {
 public:
  // Copies the columns of the `chosen` bundles and of those that must stay in. The whole program
  // may have one curved row, a summand with these `ridge` weights; otherwise they are empty.
  Subprogram(const Program& whole, const Bundles& bundles, const std::vector<char>& chosen,
             const Vector& ridge, double rank_tol);
  Subprogram(const Subprogram&) = delete;
  Subprogram& operator=(const Subprogram&) = delete;
  ~Subprogram() = default;

  Program& program() { return *program_; }
  // The whole program's number for each variable, and for each row, anchors included.
  const std::vector<Index>& variables() const { return variables_; }
  const std::vector<Index>& rows() const { return rows_; }

  // The loss's slopes at a node, or at its x plus `shift`; empty outside the domain.
  Vector slopes(const Node& node, const Vector& shift = {}) const;
  // The node in the whole program's numbers.
  Node lift(Node node) const;

 private:
  std::unique_ptr<SmoothFunction> copy_objective(const std::vector<Index>& columns);
  Rows copy_rows(const std::vector<Index>& place);
  std::vector<Block> copy_blocks() const;
  std::unique_ptr<SmoothFunction> copy_ridge(const Vector& ridge);

  const Program& whole_;
  const Regression& regression_;
  std::vector<Index> variables_;
  std::vector<Index> rows_;
  // The entries that the functions borrow.
  std::vector<double> values_;
  std::vector<int> index_;
  std::vector<int> start_;
  Vector ridge_;
  std::vector<int> diagonal_;
  const Design* design_ = nullptr;
  std::optional<Program> program_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_STAGES_SUBPROGRAM_H_
