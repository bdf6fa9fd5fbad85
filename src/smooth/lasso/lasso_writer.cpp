#include "smooth/lasso/lasso_writer.h"

#include <utility>

namespace penaltypath {

LassoWriter::LassoWriter(const Program& program, const Lasso& lasso, SmoothPath& path)
    : program_(program),
      lasso_(lasso),
      path_(path),
      seats_(program.rows(), Place::lower),
      sign_(Vector::Zero(lasso.variables())) {
  for (const Index row : lasso.row) {
    if (row >= 0) seats_[row] = Place::basic;
  }
  if (program.curved_rows() > 0) seats_[program.first_curved()] = Place::upper;
}

void LassoWriter::seat(Index row, Place place) {
  if (std::exchange(seats_[row], place) == place || !path_.record.started()) return;
  const auto node = static_cast<int>(path_.record.nodes().size());
  waiting_.push_back({node, static_cast<int>(row), place});
}

void LassoWriter::turn(double rho, Index variable, double sign) {
  sign_[variable] = sign;
  const Index row = lasso_.row[variable];
  if (row < 0) return seat(program_.own_rows() + variable, sign == 0 ? Place::basic : Place::lower);
  seat(row, sign == 0 ? Place::basic : limit_place(sign * program_.affine().unit_coefficient(row)));
  if (path_.record.started())
    path_.record.set_side(rho, static_cast<int>(row), side_of(seats_[row]));
}

// A priced row that is no variable's has no entries, and so is always at zero.
void LassoWriter::start(double rho) {
  std::vector<Side> sides(program_.own_rows());
  for (Index i = 0; i < program_.rows(); ++i) {
    if (seats_[i] != Place::lower) path_.seats.push_back({0, static_cast<int>(i), seats_[i]});
    if (i >= program_.own_rows()) continue;
    const bool empty = i < program_.first_curved() && program_.price(i).weight > 0 &&
                       program_.affine().unit_variable(i) < 0;
    sides[i] = empty ? Side::on : side_of(seats_[i]);
  }
  path_.record.start(rho, std::move(sides), true);
}

void LassoWriter::write_tail() {
  path_.growth = Vector::Zero(program_.variables() + program_.own_rows());
  if (program_.curved_rows() == 0) return;
  const Index summand = program_.first_curved();
  (*path_.growth)[program_.variables() + summand] = program_.price(summand).weight;
}

// A priced variable on the wrong side of zero is within rounding error of it.
void LassoWriter::store(double rho, const Vector& x, const std::vector<Index>& variables,
                        const std::vector<Index>& order) {
  Node node{rho, {}, {}};
  node.x.index.reserve(order.size());
  node.x.value.reserve(order.size());
  for (const Index k : order) {
    const Index j = variables[k];
    if (x[k] == 0 || (lasso_.row[j] >= 0 && x[k] * sign_[j] <= 0)) continue;
    node.x.index.push_back(static_cast<int>(j));
    node.x.value.push_back(x[k]);
  }
  if (program_.curved_rows() > 0 && rho > 0) {
    node.multipliers = {{0}, {rho * program_.price(program_.first_curved()).weight}};
  }
  path_.seats.insert(path_.seats.end(), waiting_.begin(), waiting_.end());
  waiting_.clear();
  path_.record.add_node(std::move(node));
  path_.record.reach(rho);
}

}  // namespace penaltypath
