#include "convert_traces.h"

#include <memory>
#include <vector>

#include "path/alarm.h"
#include "path/side_by_side.h"

namespace penaltypath {

Rcpp::List trace_side_by_side(const Rcpp::List& problems, const Rcpp::List& settings,
                              const std::function<Trace(const Rcpp::List&)>& read) {
  const R_xlen_t count = problems.size();
  require_intact(count > 0 && settings.size() == count);
  std::vector<Trace> traces;
  std::vector<Options> options;
  for (R_xlen_t k = 0; k < count; ++k) {
    traces.push_back(read(problems[k]));
    Options& own = options.emplace_back(read_options(settings[k]));
    own.alarm = nullptr;
    own.keep_going = nullptr;
    own.threads = 1;
    own.max_memory /= static_cast<double>(count);
  }
  const Options shared = read_options(settings[0]);
  std::vector<PieceMaker> makers(count);
  const auto run = [&](std::ptrdiff_t k, const Interrupted& interrupted) {
    Options own = options[k];
    own.alarm = std::make_shared<Alarm>(own.max_seconds, interrupted);
    own.keep_going = [&](double /*rho*/, double /*events*/) { return !interrupted(); };
    try {
      makers[k] = traces[k](own);
    } catch (const Stopped& stopped) {
      Record record;
      record.finish(stopped.ending());
      makers[k] = [record]() -> SEXP { return wrap_record(record); };
    } catch (const std::exception&) {
      makers[k] = nullptr;
    }
  };
  bool interrupted = false;
  side_by_side(
      count, shared.threads, [&] { return interrupted = shared.alarm->interrupted(); }, run);
  if (interrupted) throw Stopped(interruption());
  Rcpp::List pieces(count);
  for (R_xlen_t k = 0; k < count; ++k) {
    if (makers[k]) pieces[k] = makers[k]();
  }
  return pieces;
}

}  // namespace penaltypath
