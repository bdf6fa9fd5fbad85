#include "linear/kinked/reciprocal.h"

#include <map>
#include <utility>

namespace penaltypath {
namespace {

SparseVector midpoint(const SparseVector& a, const SparseVector& b) {
  std::map<int, double> sums;
  for (const SparseVector* part : {&a, &b}) {
    for (std::size_t k = 0; k < part->index.size(); ++k) sums[part->index[k]] += part->value[k] / 2;
  }
  SparseVector result;
  for (const auto& [index, value] : sums) {
    result.index.push_back(index);
    result.value.push_back(value);
  }
  return result;
}

}  // namespace

Rows reciprocal_rows(Rows rows) {
  for (Index i = 0; i < rows.size(); ++i) {
    const Price price = rows.price(i);
    if (price.hard() || price.is_free()) continue;
    const double width = price.fixed.upper - price.fixed.lower;
    rows.reprice(i, width > 0 ? Price{width, false, {}, -price.fixed.lower / width}
                              : Price{0, true, price.rate()});
  }
  return rows;
}

Options reciprocal_options(const Options& options) {
  Options result = options;
  result.rho_low = 1 / options.rho_high;
  result.rho_high = 1 / options.rho_low;
  result.direction = options.direction == Direction::up ? Direction::down : Direction::up;
  if (options.keep_going) {
    result.keep_going = [report = options.keep_going](double s, double events) {
      return report(1 / s, events);
    };
  }
  return result;
}

LinearPath from_reciprocal(LinearPath path, const Options& options) {
  // The ends are those asked for, whatever two divisions have made of them.
  const auto rho_at = [&](double s) {
    if (s == 1 / options.rho_high) return options.rho_high;
    return s == 1 / options.rho_low ? options.rho_low : 1 / s;
  };
  for (double& jump : path.jumps) jump = rho_at(jump);
  Record in_s = std::exchange(path.record, {});
  Record& record = path.record;
  if (in_s.started()) {
    record.start(rho_at(in_s.low()), in_s.sides(), true);
    for (const Change& change : in_s.changes()) {
      record.set_side(rho_at(change.rho), change.row, change.to);
    }
    std::vector<Node>& nodes = in_s.amendable_nodes();
    // The first segment needs a second finite node to give its multipliers their slope in rho.
    if (nodes.size() > 1 && nodes[0].rho == 0) {
      nodes.insert(nodes.begin() + 1, {nodes[1].rho / 2, midpoint(nodes[0].x, nodes[1].x),
                                       midpoint(nodes[0].multipliers, nodes[1].multipliers)});
    }
    for (Node& node : nodes) {
      node.rho = rho_at(node.rho);
      if (node.rho == kInfinity) node.multipliers = {};
      for (double& multiplier : node.multipliers.value) multiplier *= node.rho;
      record.add_node(std::move(node));
    }
    record.reach(rho_at(in_s.high()));
  }
  for (const auto& [name, amount] : in_s.counts()) record.count(name, amount);
  record.finish(in_s.ending());
  return path;
}

}  // namespace penaltypath
