// How a run ends.
#ifndef PENALTYPATH_PATH_STATUS_H_
#define PENALTYPATH_PATH_STATUS_H_

#include <stdexcept>
#include <string>

namespace penaltypath {

enum class Status { complete, limit, interrupted, infeasible, unbounded, numerical };

// `cause` is a lower-case clause that finishes the sentence "The path ended because ...".
struct Ending {
  Status status = Status::complete;
  std::string cause;

  bool complete() const { return status == Status::complete; }
};

// The problem as posed is at fault. The message is whole sentences: argument, cause and remedy.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_STATUS_H_
