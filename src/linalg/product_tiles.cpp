#include <algorithm>
#include <memory>

#include "linalg/parallel.h"
#include "linalg/product.h"
#include "linalg/stopping.h"

namespace penaltypath::kernels {
namespace {

using simd::Index;

// A tile's columns of B, at this depth, stay in the first cache.
constexpr Index kDepth = 256;
// A block of A of this many numbers for each row of a tile stays in the second.
constexpr Index kBlockNumbers = 8 * kDepth;
// Fewer multiplications than this do not repay waking a thread.
constexpr double kThreadedWork = 2e6;
constexpr Index kTasksPerWorker = 4;
constexpr std::size_t kCacheLine = 64;

Index parts(Index total, Index part) { return (total + part - 1) / part; }

// The size, a multiple of `unit`, that cuts `total` into about `count` even parts.
Index part_size(Index total, Index count, Index unit) {
  return unit * parts(parts(total, unit), count);
}

struct Span {
  Index begin;
  Index end;
};

// Copies a block of the left factor as panels of tile_rows rows, one after another.
void pack(const Product& product, const simd::Loops& loops, Span rows, Span inner, double* to) {
  const Index depth = inner.end - inner.begin;
  for (Index i = rows.begin; i < rows.end; i += loops.tile_rows, to += loops.tile_rows * depth) {
    const Index height = std::min(loops.tile_rows, rows.end - i);
    // The spare rows are multiplied too, and stray subnormal numbers in them would be slow.
    if (height < loops.tile_rows) std::fill_n(to, loops.tile_rows * depth, 0.0);
    if (product.form == Product::Form::atb) {
      loops.transpose(product.a.block(inner.begin, i, depth, height), to, loops.tile_rows);
    } else {
      loops.copy(product.a.block(i, inner.begin, height, depth), to, loops.tile_rows);
    }
  }
}

simd::Factor right_factor(const Product& product, Index l, Index j) {
  if (product.form == Product::Form::abt) return {product.b.at(j, l), product.b.ld, 1};
  return {product.b.at(l, j), 1, product.b.ld};
}

void multiply_block(const Product& product, const simd::Loops& loops, Span rows, Span cols,
                    Span inner, Index step, double* panels) {
  if (product.lower) cols.end = std::min(cols.end, rows.end);
  if (cols.begin >= cols.end) return;
  for (Index l = inner.begin; l < inner.end; l += step) {
    const Index depth = std::min(step, inner.end - l);
    allow_stop((rows.end - rows.begin) * (cols.end - cols.begin) * depth);
    pack(product, loops, rows, {l, l + depth}, panels);
    for (Index j = cols.begin; j < cols.end; j += loops.tile_cols) {
      simd::Factor b = right_factor(product, l, j);
      // Short columns end before the processor has learnt to fetch them.
      if (b.down == 1 && b.across == depth && j + 2 * loops.tile_cols <= cols.end) {
        b.ahead = loops.tile_cols * depth;
      }
      const Index width = std::min(loops.tile_cols, cols.end - j);
      for (Index i = rows.begin; i < rows.end; i += loops.tile_rows) {
        const Index height = std::min(loops.tile_rows, rows.end - i);
        if (product.lower && i + height <= j) continue;
        loops.add_tile(depth, panels + (i - rows.begin) * depth, b, product.alpha,
                       product.c.block(i, j, height, width));
      }
    }
  }
}

}  // namespace

void multiply_by_tiles(const Product& product, const simd::Loops& loops, int threads) {
  const Index rows = product.c.rows;
  const Index cols = product.c.cols;
  if (rows == 0 || cols == 0 || product.depth() == 0) return;
  const int workers = product.multiplications() < kThreadedWork ? 1 : usable_threads(threads);
  const Index tasks = workers == 1 ? 1 : kTasksPerWorker * workers;
  const Index step = part_size(product.depth(), parts(product.depth(), kDepth), 8);

  // Blocks side by side pack the same rows again, so only a flat C is cut that way.
  const bool flat = 4 * rows < cols;
  const Index fitting = parts(rows, kBlockNumbers / step * loops.tile_rows);
  const Index height = part_size(rows, flat ? fitting : std::max(fitting, tasks), loops.tile_rows);
  const Index down = parts(rows, height);
  const Index width = part_size(cols, flat ? parts(tasks, down) : 1, loops.tile_cols);
  const Index across = parts(cols, width);

  const std::size_t bytes = sizeof(double) * height * step * workers;
  std::size_t room = bytes + kCacheLine;
  const std::unique_ptr<double[]> storage(new double[room / sizeof(double)]);
  void* start = storage.get();
  auto* panels = static_cast<double*>(std::align(kCacheLine, bytes, start, room));

  Span inner{0, 0};
  const auto multiply = [&](Index task, int worker) {
    // The last rows of a triangle are the longest, so they go first.
    const Index i = (down - 1 - task / across) * height;
    const Index j = task % across * width;
    multiply_block(product, loops, {i, std::min(i + height, rows)}, {j, std::min(j + width, cols)},
                   inner, step, panels + worker * height * step);
  };
  // Only the calling thread can be stopped, so the others' tasks must be short.
  const Index steps = parts(static_cast<Index>(kUnbrokenWork), height * width * step);
  while (inner.end < product.depth()) {
    inner = {inner.end, std::min(inner.end + steps * step, product.depth())};
    parallel_for(down * across, workers, std::cref(multiply));
  }
}

}  // namespace penaltypath::kernels
