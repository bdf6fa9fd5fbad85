#include "linear/kinked/trace_kinked.h"

#include <utility>

#include "linear/kinked/reciprocal.h"
#include "linear/kinked/ridge_curve.h"
#include "linear/start.h"

namespace penaltypath {
namespace {

KinkedForm choose_form(const KinkedData& data, const Options& options) {
  if (max_abs(data.priced) == 0 || options.rho_low == options.rho_high) return KinkedForm::straight;
  return max_abs(data.ridge) == 0 && max_abs(data.compliance) == 0 ? KinkedForm::reciprocal
                                                                   : KinkedForm::curved;
}

LinearPath trace_form(KinkedForm form, const KinkedData& data, Rows rows, const BasisState& start,
                      const Options& options) {
  if (form == KinkedForm::curved) return trace_ridge_curve(data, rows, start, options);
  if (form == KinkedForm::straight) {
    const KinkedLoss loss(data.ridge + options.rho_low * data.priced, data.x.rows);
    return trace_linear(loss, std::move(rows), start, options);
  }
  const KinkedLoss loss(data.priced, data.x.rows);
  return from_reciprocal(
      trace_linear(loss, reciprocal_rows(std::move(rows)), start, reciprocal_options(options)),
      options);
}

}  // namespace

KinkedPath trace_kinked(const KinkedData& data, Rows terms, const BasisState& start,
                        const Options& options) {
  const Origin origin(data);
  const KinkedForm form = choose_form(data, options);
  LinearPath path = trace_form(form, data, origin.with_observations(terms), start, options);
  if (path.record.ending().status == Status::numerical) {
    Options careful = options;
    careful.care = Care::rescaled;
    Watch(options).until_stopped([&] {
      LinearPath second =
          trace_form(form, data, origin.with_observations(std::move(terms)), start, careful);
      if (second.record.ending().complete()) path = std::move(second);
    });
  }
  if (path.record.ending().status == Status::infeasible) throw conflicting_hard_rows();
  origin.restore(path.record.amendable_nodes());
  return {std::move(path), form};
}

}  // namespace penaltypath
