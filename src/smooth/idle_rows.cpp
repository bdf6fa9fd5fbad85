#include "smooth/idle_rows.h"

#include <vector>

#include "smooth/scales.h"

namespace penaltypath {

void clear_idle_rows(const Program& program, const Local& local, Eigen::Ref<Vector> multipliers) {
  const Vector& force = local.objective->gradient_size;
  if ((force.array() > 0).all()) return;
  // How many rows pull on each variable, and the sum of their numbers, which names the last one.
  std::vector<Index> count(force.size(), 0);
  std::vector<Index> sum(force.size(), 0);
  std::vector<Index> lone;
  const auto tally = [&](Index i, Index change) {
    for_each_size(program, local, i, [&](Index j, double /*size*/) {
      count[j] += change;
      sum[j] += change * i;
      if (count[j] == 1 && force[j] == 0) lone.push_back(j);
    });
  };
  for (Index i = 0; i < program.rows(); ++i) {
    if (multipliers[i] != 0) tally(i, 1);
  }
  while (!lone.empty()) {
    const Index j = lone.back();
    lone.pop_back();
    // A curved row's gradient may be zero by cancellation.
    if (count[j] != 1 || program.is_curved(sum[j])) continue;
    multipliers[sum[j]] = 0;
    tally(sum[j], -1);
  }
}

}  // namespace penaltypath
