// When the path of a semidefinite program is over.
//
// X reaches its limit only as eps(rho) tends to zero. So the path is ended, or *comes to rest*, at
// a point that solves the program to the tolerances of survey.cpp or, if there is none, at one of
// least violation. That point then stands for every larger rho.
#ifndef PENALTYPATH_SPECTRAL_FINISH_H_
#define PENALTYPATH_SPECTRAL_FINISH_H_

#include <optional>

#include "spectral/survey.h"

namespace penaltypath::spectral {

class Finish {
 public:
  // Only an `endless` run, which is one to an infinite rho, is ever given up.
  Finish(const Program& program, const Survey& outlook, bool endless)
      : program_(program), outlook_(outlook), endless_(endless) {}

  // Takes the path's points in order of increasing rho, and returns an ending if the path has come
  // to rest or never will.
  std::optional<Ending> judge(const Point& point);
  // Comes to rest at the best point so far, if that solves the program.
  bool accept_best();
  // The ending, or in its place the survey's proof of infeasibility or unboundedness, unless a
  // limit ended the run.
  Ending with_verdict(Ending ending) const;

  bool at_rest() const { return rest_.x.size() > 0; }
  // Each has an empty `x` until there is one.
  const Point& rest() const { return rest_; }
  const Point& best() const { return best_; }

 private:
  bool hopeless(const Point& point, double ridge) const;

  const Program& program_;
  const Survey& outlook_;
  bool endless_;
  Point rest_;
  Point best_;
  Accuracy best_accuracy_;
};

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_FINISH_H_
