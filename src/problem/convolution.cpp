#include "problem/convolution.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "linalg/growth.h"
#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// A kernel is of rank one if each entry is within this share of the product of its factors.
constexpr double kFactorRounding = 8 * kEpsilon;
// The pixels that take all the taps together, so that they stay in the nearest cache.
constexpr Index kBlock = 1024;

// Kernels whose convolution is this one.
std::vector<Matrix> factors_of(const MatrixView& kernel) {
  Index i = 0;
  Index j = 0;
  if (std::min(kernel.rows(), kernel.cols()) == 1 || kernel.cwiseAbs().maxCoeff(&i, &j) == 0) {
    return {kernel};
  }
  const Matrix column = kernel.col(j);
  const Matrix row = kernel.row(i) / kernel(i, j);
  const Matrix miss = column.lazyProduct(row) - kernel;
  if ((miss.array().abs() > kFactorRounding * kernel.array().abs()).any()) return {kernel};
  return {column, row};
}

Index reflect(Index position, Index size) {
  if (position >= 0 && position < size) return position;
  const Index phase = (position % (2 * size) + 2 * size) % (2 * size);
  return std::min(phase, 2 * size - 1 - phase);
}

// A channel is copied, with its mirror images, into a frame that is read as one long vector. Each
// entry of a kernel is then a shift along that vector.
class Convolution final : public Design {
 public:
  Convolution(const MatrixView& kernel, Index height, Index width, Vector root_weight, Vector norms)
      : height_(height),
        width_(width),
        stride_(height + kernel.rows() - 1),
        root_weight_(std::move(root_weight)),
        norms_(std::move(norms)) {
    for (Index j = 0; j < width + kernel.cols() - 1; ++j) {
      const Index column = reflect(j - (kernel.cols() - 1) / 2, width);
      for (Index i = 0; i < stride_; ++i) {
        source_.push_back(column * height + reflect(i - (kernel.rows() - 1) / 2, height));
      }
    }
    for (const Matrix& factor : factors_of(kernel)) stages_.push_back(taps_of(factor.reverse()));
  }

  Index rows() const override { return norms_.size(); }
  Index cols() const override { return norms_.size(); }
  Vector squared_norms() const override { return norms_; }

  void times(const double* v, double* out) const override {
    frame_.resize(frame_size());
    for (Index first = 0; first < rows(); first += height_ * width_) {
      for (Index k = 0; k < frame_size(); ++k) frame_[k] = v[first + source_[k]];
      sweep(1);
      for (Index j = 0, at = first; j < width_; ++j, at += height_) {
        Eigen::Map<Vector>(out + at, height_) =
            frame_.segment(j * stride_, height_).cwiseProduct(root_weight_.segment(at, height_));
      }
    }
  }

  void transposed_times(const double* r, double* out) const override {
    std::fill_n(out, cols(), 0.0);
    for (Index first = 0; first < rows(); first += height_ * width_) {
      frame_.setZero(frame_size());
      for (Index j = 0, at = first; j < width_; ++j, at += height_) {
        frame_.segment(j * stride_, height_) = Eigen::Map<const Vector>(r + at, height_)
                                                   .cwiseProduct(root_weight_.segment(at, height_));
      }
      sweep(-1);
      for (Index k = 0; k < frame_size(); ++k) out[first + source_[k]] += frame_[k];
    }
  }

 private:
  struct Tap {
    Index shift;
    double weight;
  };

  Index frame_size() const { return static_cast<Index>(source_.size()); }

  std::vector<Tap> taps_of(const Matrix& flipped) const {
    std::vector<Tap> taps;
    for (Index j = 0; j < flipped.cols(); ++j) {
      for (Index i = 0; i < flipped.rows(); ++i) {
        if (flipped(i, j) != 0) taps.push_back({j * stride_ + i, flipped(i, j)});
      }
    }
    return taps;
  }

  // Each stage replaces frame[k] by the sum of weight * frame[k + direction * shift].
  void sweep(Index direction) const {
    for (const std::vector<Tap>& taps : stages_) {
      allow_stop(frame_size() * static_cast<Index>(taps.size()));
      sums_.setZero(frame_size());
      for (Index block = 0; block < frame_size(); block += kBlock) {
        for (const Tap& tap : taps) {
          const Index shift = direction * tap.shift;
          const Index from = std::max(block, -shift);
          const Index to = std::min({block + kBlock, frame_size(), frame_size() - shift});
          if (from < to) kernels::axpy(to - from, tap.weight, &frame_[from + shift], &sums_[from]);
        }
      }
      frame_.swap(sums_);
    }
  }

  Index height_;
  Index width_;
  Index stride_;
  Vector root_weight_;
  Vector norms_;
  // For each place in the frame, its pixel.
  std::vector<Index> source_;
  std::vector<std::vector<Tap>> stages_;
  mutable Vector frame_;
  mutable Vector sums_;
};

}  // namespace

std::unique_ptr<Design> make_convolution(const MatrixView& kernel, Index height, Index width,
                                         Vector root_weight, Vector squared_norms) {
  return std::make_unique<Convolution>(kernel, height, width, std::move(root_weight),
                                       std::move(squared_norms));
}

Convolver::Convolver(const MatrixView& kernel, Index height, Index width)
    : height_(height), width_(width) {
  for (Index j = 0; j < kernel.cols(); ++j) {
    for (Index i = 0; i < kernel.rows(); ++i) {
      if (kernel(i, j) == 0) continue;
      taps_.push_back({kernel.rows() / 2 - i, kernel.cols() / 2 - j, kernel(i, j)});
    }
  }
}

template <class Visitor>
void Convolver::for_each(Visitor visit) const {
  std::vector<int> last_row(height_ * width_, -1);
  int row = 0;
  for (Index j = 0; j < width_; ++j) {
    allow_stop(kFreshDoubleWork * height_ * static_cast<Index>(taps_.size()));
    for (Index i = 0; i < height_; ++i, ++row) {
      for (const Tap& tap : taps_) {
        const Index column =
            reflect(j + tap.across, width_) * height_ + reflect(i + tap.down, height_);
        visit(row, column, tap.weight, std::exchange(last_row[column], row) != row);
      }
    }
  }
}

std::vector<int> Convolver::column_starts() const {
  std::vector<int> start(height_ * width_ + 1);
  for_each([&](int /*row*/, Index column, double /*weight*/, bool is_new) {
    if (is_new) ++start[column + 1];
  });
  std::partial_sum(start.begin(), start.end(), start.begin());
  return start;
}

void Convolver::fill(std::vector<int> start, int* index, double* value) const {
  for_each([&](int row, Index column, double weight, bool is_new) {
    const int at = is_new ? start[column]++ : start[column] - 1;
    index[at] = row;
    value[at] = is_new ? weight : value[at] + weight;
  });
}

}  // namespace penaltypath
