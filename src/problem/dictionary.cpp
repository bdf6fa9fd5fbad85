#include "problem/dictionary.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <random>
#include <utility>

namespace penaltypath {
namespace {

// The columns' lengths are estimated from their products with this many scattered vectors.
constexpr int kLengthProbes = 16;
// A column that the blur has wiped out must not be scaled up until its rounding error counts. So no
// estimate is less than this share of the blur's mean squared length.
constexpr double kLeastLengthShare = 1e-2;

using SparseMatrix = Eigen::SparseMatrix<double>;

class Dictionary final : public Design {
 public:
  Dictionary(std::unique_ptr<Design> blur, const Columns& d, Index channels)
      : blur_(std::move(blur)),
        differences_(Eigen::Map<const SparseMatrix>(d.rows, d.cols, d.start[d.cols], d.start,
                                                    d.index, d.value)),
        channels_(channels),
        image_(d.cols) {
    SparseMatrix gram = differences_.transpose() * differences_;
    for (Index last = pixels() - 1; last < d.cols; last += pixels()) gram.coeffRef(last, last) += 1;
    factor_.compute(gram);
  }

  Index rows() const override { return blur_->rows(); }
  Index cols() const override { return edges() + channels_; }

  void times(const double* v, double* out) const override {
    image_ = differences_.transpose() * Eigen::Map<const Vector>(v, edges());
    solve_centred();
    for (Index c = 0; c < channels_; ++c) channel(c).array() += v[edges() + c];
    blur_->times(image_.data(), out);
  }

  void transposed_times(const double* r, double* out) const override {
    blur_->transposed_times(r, image_.data());
    for (Index c = 0; c < channels_; ++c) out[edges() + c] = channel(c).sum();
    solve_centred();
    Eigen::Map<Vector>(out, edges()) = differences_ * image_;
  }

  Vector squared_norms() const override {
    std::minstd_rand stream;
    const auto unit_noise = [&] {
      return std::sqrt(12.0) * (static_cast<double>(stream()) / std::minstd_rand::max() - 0.5);
    };
    Vector noise(rows());
    Vector response(cols());
    Vector norms = Vector::Zero(cols());
    for (int probe = 0; probe < kLengthProbes; ++probe) {
      std::generate_n(noise.data(), rows(), unit_noise);
      transposed_times(noise.data(), response.data());
      norms += response.cwiseAbs2() / kLengthProbes;
    }
    return norms.cwiseMax(kLeastLengthShare * blur_->squared_norms().mean());
  }

 private:
  Index edges() const { return differences_.rows(); }
  Index pixels() const { return differences_.cols() / channels_; }
  Eigen::VectorBlock<Vector> channel(Index c) const {
    return image_.segment(c * pixels(), pixels());
  }

  void centre() const {
    for (Index c = 0; c < channels_; ++c) channel(c).array() -= channel(c).mean();
  }

  void solve_centred() const {
    allow_stop(4 * factor_.matrixL().nestedExpression().nonZeros());
    centre();
    image_ = factor_.solve(image_).eval();
    centre();
  }

  std::unique_ptr<Design> blur_;
  SparseMatrix differences_;
  Index channels_;
  Eigen::SimplicialLDLT<SparseMatrix> factor_;
  mutable Vector image_;
};

}  // namespace

std::unique_ptr<Design> make_dictionary(std::unique_ptr<Design> blur, const Columns& differences,
                                        Index channels) {
  return std::make_unique<Dictionary>(std::move(blur), differences, channels);
}

}  // namespace penaltypath
