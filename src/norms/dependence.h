// Linear dependence among sparse affine rows.
#ifndef PENALTYPATH_NORMS_DEPENDENCE_H_
#define PENALTYPATH_NORMS_DEPENDENCE_H_

#include <cstdint>
#include <unordered_map>
#include <utility>
#include <vector>

#include "norms/block.h"

namespace penaltypath {

// Gaussian elimination, a row at a time. An entry is zero once it has cancelled to `tolerance` of
// its own terms, so the verdict does not depend on the units of rows or variables.
class Echelon {
 public:
  // Pairs of a variable and its coefficient, in increasing order. The right-hand side comes last,
  // as that of one more variable.
  using Entries = std::vector<std::pair<Index, double>>;
  // Where the rows so far are zero, a row is free, or zero too, or some other constant.
  enum class Relation : std::uint8_t { independent, implied, constant };

  Echelon(const Rows& rows, double tolerance) : rows_(rows), tolerance_(tolerance) {}

  // Row i with every pivot variable eliminated.
  Entries reduce(Index i) const;
  double largest_entry(Index i) const;
  Relation relation(Index i) const { return classify(reduce(i)); }
  // As relation(), and an independent row gives its largest entry as the next pivot.
  Relation add(Index i);
  bool is_pivot(Index variable) const { return pivot_of_.count(variable) > 0; }

 private:
  struct Pivot {
    Index variable;
    Entries row;  // Scaled so that the variable's coefficient is one.
  };

  Relation classify(const Entries& reduced) const;

  const Rows& rows_;
  double tolerance_;
  std::vector<Pivot> pivots_;
  std::unordered_map<Index, Index> pivot_of_;
};

// Rows pull as hard as their weight times their entries. Those within this factor of the hardest
// make the first *grade*, and so on down.
inline constexpr double kGradeRatio = 100;
int grade_of(double pull, double hardest);

// Adds lists of rows to `echelon`, grade by grade, and returns them with independent columns. Each
// grade brings its own pivots, on which no harder row depends. So the columns can be scaled to be
// well conditioned however the pulls differ (Vavasis, 1994), and a graph's rows stay sparse.
std::vector<std::vector<Echelon::Entries>> graded_rows(Echelon& echelon,
                                                       const std::vector<std::vector<Index>>& lists,
                                                       const std::vector<double>& pulls);

// Splits `candidates`, which holds whole blocks, into sets so that no dependence involves two sets.
// A row that has a variable to itself is in no dependence, and is removed, again and again. The
// rest are linked by their variables and blocks. Each set is in increasing order and holds whole
// blocks. Costs a few passes over the candidates.
std::vector<std::vector<Index>> linked_sets(const Rows& rows, const Blocks& blocks,
                                            const std::vector<Index>& candidates);

}  // namespace penaltypath

#endif  // PENALTYPATH_NORMS_DEPENDENCE_H_
