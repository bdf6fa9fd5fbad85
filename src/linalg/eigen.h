// Eigen, read as a system header, as it would be from /usr/include. Otherwise g++ remarks on
// Eigen's own SIMD types a hundred times in each unit. Diagnostics of our code are not affected.
#ifndef PENALTYPATH_LINALG_EIGEN_H_
#define PENALTYPATH_LINALG_EIGEN_H_
#pragma GCC system_header

#include <Eigen/Core>

#endif  // PENALTYPATH_LINALG_EIGEN_H_
