#include "path/record.h"

#include <algorithm>
#include <utility>

#include "linalg/pages.h"

namespace penaltypath {
namespace {

int event_count(const Change& change) {
  return change.from != Side::on && change.to != Side::on ? 2 : 1;
}

}  // namespace

SparseVector SparseVector::from_dense(const double* dense, std::ptrdiff_t size) {
  const auto stored = std::count_if(dense, dense + size, [](double v) { return v != 0; });
  SparseVector result;
  // One spare slot lets the loop write every entry and keep the nonzero ones, with no branch.
  result.index.resize(stored + 1);
  result.value.resize(stored + 1);
  std::ptrdiff_t k = 0;
  for (std::ptrdiff_t i = 0; i < size; ++i) {
    result.index[k] = static_cast<int>(i);
    result.value[k] = dense[i];
    k += dense[i] != 0 ? 1 : 0;
  }
  result.index.pop_back();
  result.value.pop_back();
  return result;
}

void Record::start(double rho, std::vector<Side> sides, bool downward) {
  started_ = true;
  downward_ = downward;
  origin_ = reached_ = rho;
  sides_ = std::move(sides);
}

void Record::expect_changes(std::size_t count) { reserve_large(changes_, count); }

void Record::add_change(double rho, int row, Side side) {
  changes_.push_back({rho, row, sides_[row], side});
  events_ += event_count(changes_.back());
  sides_[row] = side;
}

void Record::rewind(double rho) {
  const auto beyond = [&](double other) { return downward_ ? other < rho : other > rho; };
  while (!changes_.empty() && (beyond(changes_.back().rho) || changes_.back().rho == rho)) {
    sides_[changes_.back().row] = changes_.back().from;
    events_ -= event_count(changes_.back());
    changes_.pop_back();
  }
  while (!nodes_.empty() && beyond(nodes_.back().rho)) nodes_.pop_back();
  reached_ = rho;
  if (rho == origin_) {
    started_ = false;
    nodes_.clear();
  }
}

void Record::finish(Ending ending) {
  ending_ = std::move(ending);
  if (downward_) {
    std::reverse(changes_.begin(), changes_.end());
    std::reverse(nodes_.begin(), nodes_.end());
    for (Change& change : changes_) std::swap(change.from, change.to);
  } else {
    std::for_each(changes_.rbegin(), changes_.rend(),
                  [this](const Change& change) { sides_[change.row] = change.from; });
  }
}

void Record::keep_one_side(double rho, bool above) {
  if (above) {
    const auto kept = std::find_if(changes_.begin(), changes_.end(),
                                   [&](const Change& change) { return change.rho > rho; });
    std::for_each(changes_.begin(), kept, [&](const Change& c) { sides_[c.row] = c.to; });
    changes_.erase(changes_.begin(), kept);
    nodes_.erase(nodes_.begin(), std::find_if(nodes_.begin(), nodes_.end(),
                                              [&](const Node& node) { return node.rho >= rho; }));
  } else {
    while (!changes_.empty() && changes_.back().rho >= rho) changes_.pop_back();
    while (!nodes_.empty() && nodes_.back().rho > rho) nodes_.pop_back();
  }
  (above == downward_ ? reached_ : origin_) = rho;
  started_ = reached_ != origin_;
}

void Record::join_below(const Record& low) {
  std::vector<Change> changes = low.changes_;
  std::vector<Side> before = low.sides_;
  for (const Change& change : changes) before[change.row] = change.to;
  for (int i = 0; i < static_cast<int>(sides_.size()); ++i) {
    if (before[i] != sides_[i]) changes.push_back({low.high(), i, before[i], sides_[i]});
  }
  changes_.insert(changes_.begin(), changes.begin(), changes.end());
  nodes_.insert(nodes_.begin(), low.nodes_.begin(), low.nodes_.end());
  sides_ = low.sides_;
  (downward_ ? reached_ : origin_) = low.low();
  for (const auto& [name, amount] : low.counts_) count(name, amount);
}

}  // namespace penaltypath
