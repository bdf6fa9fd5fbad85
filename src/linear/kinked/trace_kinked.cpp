#include "linear/kinked/trace_kinked.h"

#include <cmath>
#include <utility>

#include "linear/engine.h"
#include "linear/kinked/precise_curve.h"
#include "linear/kinked/reciprocal.h"
#include "linear/kinked/ridge_curve.h"
#include "linear/precise/trace_precise.h"
#include "linear/sparse/band_basis.h"
#include "linear/start.h"

namespace penaltypath {
namespace {

KinkedForm choose_form(const KinkedData& data, const Options& options) {
  if (max_abs(data.priced) == 0 || options.rho_low == options.rho_high) return KinkedForm::straight;
  return max_abs(data.ridge) == 0 && max_abs(data.compliance) == 0 ? KinkedForm::reciprocal
                                                                   : KinkedForm::curved;
}

// Going down from the top the terms' rows start in the basis, and going up from zero the
// observations do. That saves a pivot for each variable.
BasisState band_start(const Rows& rows, Index observations, BasisState sides,
                      const Options& options) {
  const double origin = options.direction == Direction::up ? options.rho_low : options.rho_high;
  if (sides.empty() && origin > 0) {
    for (Index i = 0; i < rows.size(); ++i) {
      const bool holds = i < rows.size() - observations && rows.price(i).equality;
      sides.push_back(holds ? Side::on : rows.rhs(i) < 0 ? Side::above : Side::below);
    }
  }
  return echelon_start(rows, std::move(sides), origin);
}

KinkedPath trace_form(const KinkedData& data, Rows rows, const BasisState& start, bool banded,
                      const Options& options) {
  KinkedPath result{{}, choose_form(data, options), {}};
  const BasisFactory factory = banded ? make_band_basis : BasisFactory();
  if (result.form == KinkedForm::curved) {
    result.path = trace_ridge_curve(data, rows, start, Arithmetic::doubles, options);
    return result;
  }
  if (result.form == KinkedForm::reciprocal) {
    const KinkedLoss loss(data.priced, data.x.rows);
    result.path = from_reciprocal(trace_linear(loss, reciprocal_rows(std::move(rows)), start,
                                               reciprocal_options(options), factory),
                                  options);
    return result;
  }
  const KinkedLoss loss(data.ridge + options.rho_low * data.priced, data.x.rows);
  if (!banded || options.rho_low == options.rho_high) {
    const BasisState first = banded ? band_start(rows, data.x.rows, start, options) : start;
    result.path = trace_linear(loss, std::move(rows), first, options, factory);
    return result;
  }
  PlaceLog log;
  const auto write = [&](double rho, const Iterate& iterate, Record& record) {
    log.write(rho, iterate, record);
  };
  const BasisState first = band_start(rows, data.x.rows, start, options);
  result.path = trace_linear(loss, std::move(rows), first, options, factory, write);
  result.places = log.changes(result.path.record.amendable_nodes());
  return result;
}

// A kinked loss has a minimiser wherever the hard rows can hold, which they alone decide. Any other
// verdict is the work of rounding error.
void check_verdict(Record& record, const Rows& terms, const Options& options) {
  const Status status = record.ending().status;
  if (status != Status::infeasible && status != Status::unbounded) return;
  Watch watch(options);
  const KinkedLoss nearest(Vector::Ones(terms.variables()), 0);
  if (solve_linear(nearest, terms, 0, {}, options, watch).ending.status == Status::infeasible) {
    throw conflicting_hard_rows();
  }
  record.set_ending(lost_accuracy());
}

// A path takes about as many pivots as there are unknowns.
bool affords_precision(const Rows& rows, KinkedForm form, const Options& options) {
  const Index unknowns = rows.size() + rows.variables();
  return dense_precise_bytes(unknowns) <= options.max_memory &&
         std::pow(static_cast<double>(unknowns), 3) / 2 <= kMostPreciseWork &&
         (form != KinkedForm::curved || affords_precise_curve(rows));
}

}  // namespace

KinkedPath trace_kinked(const KinkedData& data, const Rows& terms, const BasisState& start,
                        bool banded, const Options& options) {
  const Origin origin(data, Arithmetic::doubles);
  KinkedPath best = trace_form(data, origin.with_observations(terms), start, banded, options);
  check_verdict(best.path.record, terms, options);
  if (best.path.record.ending().status == Status::numerical) {
    Options careful = options;
    careful.care = Care::rescaled;
    Watch(options).until_stopped([&] {
      KinkedPath second = trace_form(data, origin.with_observations(terms), start, banded, careful);
      if (second.path.record.ending().complete()) best = std::move(second);
    });
  }
  origin.restore(best.path.record.amendable_nodes());
  return best;
}

KinkedPath trace_kinked_precisely(const KinkedData& data, const Rows& terms,
                                  const BasisState& start, const Options& options) {
  const Origin origin(data, Arithmetic::precise);
  const Rows rows = origin.with_observations(terms);
  KinkedPath result{{}, choose_form(data, options), {}};
  LinearPath& path = result.path;
  Watch watch(options);
  if (!affords_precision(rows, result.form, options)) {
    path.record.finish(lost_accuracy());
  } else if (result.form == KinkedForm::curved) {
    path = trace_ridge_curve(data, rows, start, Arithmetic::precise, options);
  } else if (result.form == KinkedForm::reciprocal) {
    const KinkedLoss loss(data.priced, data.x.rows);
    const Options inverse = reciprocal_options(options);
    Watch in_s(inverse);
    path = from_reciprocal(
        trace_precise(*loss.posed(), reciprocal_rows(rows), start, inverse, in_s, data.x.rows),
        options);
  } else {
    const KinkedLoss loss(data.ridge + options.rho_low * data.priced, data.x.rows);
    path = trace_precise(*loss.posed(), rows, start, options, watch, data.x.rows);
  }
  check_verdict(path.record, terms, options);
  origin.restore(path.record.amendable_nodes());
  return result;
}

}  // namespace penaltypath
