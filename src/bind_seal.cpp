// Checksums of the parts of a fit, from which check_fit() tells that one is damaged.
#include <cmath>
#include <cstdint>
#include <string>

#include "convert.h"
#include "linalg/kernels.h"

namespace {

// A checksum of everything in an R object but its finite real numbers and its long runs of text:
// types, lengths, classes, dimensions, the names in lists, and all integers and logical values.
// It is the same on every platform, and changing it changes the format of a saved fit.
// Cost: one pass over the numbers.
class Checksum {
 public:
  // NOLINTNEXTLINE(misc-no-recursion): lists nest, and the depth is bounded.
  void add_object(SEXP object, int depth) {
    if (depth > kDeepest) return;
    // Code is opaque, and R may keep one function in several forms.
    if (Rf_isFunction(object) == TRUE) return add(CLOSXP);
    add(TYPEOF(object));
    if (Rf_inherits(object, "dgCMatrix") == TRUE) {
      for (const char* name : {"Dim", "i", "p", "x"}) {
        add_object(Rf_getAttrib(object, Rf_install(name)), depth + 1);
      }
    }
    if (Rf_isVector(object) == FALSE) return;
    const R_xlen_t length = Rf_xlength(object);
    add(length);
    add_object(Rf_getAttrib(object, R_DimSymbol), depth + 1);
    add_text(Rf_getAttrib(object, R_ClassSymbol));
    if (TYPEOF(object) == VECSXP) {
      add_text(Rf_getAttrib(object, R_NamesSymbol));
      for (R_xlen_t k = 0; k < length; ++k) add_object(VECTOR_ELT(object, k), depth + 1);
    } else if (TYPEOF(object) == INTSXP || TYPEOF(object) == LGLSXP) {
      add_integers(INTEGER(object), length);
    } else if (TYPEOF(object) == REALSXP) {
      add_nonfinite(REAL(object), length);
    } else if (length <= kLongestKeywords) {
      add_text(object);
    }
  }

  std::string text() const { return std::to_string(state_); }

 private:
  static constexpr int kDeepest = 20;
  // Short text chooses among methods, while long text only labels.
  static constexpr R_xlen_t kLongestKeywords = 2;

  void add(std::uint64_t word) {
    state_ = (state_ + word + 1) * 0x9e3779b97f4a7c15U;
    state_ ^= state_ >> 32U;
  }

  // The second sum depends on the order.
  void add_integers(const int* values, R_xlen_t length) {
    std::uint64_t sum = 0;
    std::uint64_t sum_of_sums = 0;
    for (R_xlen_t k = 0; k < length; ++k) {
      sum += static_cast<std::uint32_t>(values[k]);
      sum_of_sums += sum;
    }
    add(sum);
    add(sum_of_sums);
  }

  void add_nonfinite(const double* values, R_xlen_t length) {
    if (std::isfinite(penaltypath::kernels::dot(length, values, values))) return;
    for (R_xlen_t k = 0; k < length; ++k) {
      if (std::isnan(values[k])) add(2 * k);
      if (std::isinf(values[k])) add(2 * k + 1);
    }
  }

  // Only ASCII counts, since loading a fit may change the encoding of the rest.
  void add_text(SEXP text) {
    if (TYPEOF(text) != STRSXP) return;
    for (R_xlen_t k = 0; k < Rf_xlength(text); ++k) {
      for (const char* letter = CHAR(STRING_ELT(text, k)); *letter != '\0'; ++letter) {
        const auto code = static_cast<unsigned char>(*letter);
        if (code < 0x80) add(code);
      }
      add(0);
    }
  }

  std::uint64_t state_ = 0;
};

}  // namespace

// A checksum for each element of a list.
// [[Rcpp::export(rng = false)]]
Rcpp::CharacterVector core_checksums(const Rcpp::List& parts) {
  Rcpp::CharacterVector result(parts.size());
  for (R_xlen_t k = 0; k < parts.size(); ++k) {
    Checksum checksum;
    checksum.add_object(parts[k], 0);
    result[k] = checksum.text();
  }
  return result;
}
