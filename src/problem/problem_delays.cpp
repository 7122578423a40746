// The functions of `Problem` that declare delays.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>

#include "algebra/combine.hpp"
#include "core/global_order.hpp"
#include "core/infinity.hpp"
#include "core/numbering.hpp"
#include "delays/gathers.hpp"
#include "problem/viewing.hpp"

namespace tarry {
namespace {

void require_delay(double lag) {
  if (!std::isfinite(lag) || lag < 0)
    throw InputError(fmt::format("a delay must be finite and not negative, and is {}", lag));
}

Lag varying(const System& system, Lag::Kind kind, const Problem::Variation& variation) {
  if (!(variation.shortest >= 0 && variation.longest >= variation.shortest)) {
    throw InputError(
        fmt::format("a delay cannot range from {} to {}", variation.shortest, variation.longest));
  }
  return {.kind = kind,
          .shortest = variation.shortest,
          .longest = variation.longest,
          .reads_present = variation.depends_on_solution,
          .term = fmt::format("delay number {}", system.delays.size() + 1)};
}

/// `lag` with a `gather` that reads `sources` at the times that `find_times` writes.
Lag with_links(const System& system, Lag lag, const std::vector<std::int64_t>& sources,
               System::Function find_times) {
  system.comm.together([&] {
    for (const std::int64_t source : sources) {
      if (source >= 0 && source < system.layout.global_size()) continue;
      throw InputError(fmt::format("a link reads entry {}, and u has {} entries", source,
                                   system.layout.global_size()));
    }
  });
  lag.size = sources.size();
  lag.work_states = 8 * system.comm.sum(static_cast<double>(lag.size)) /
                    static_cast<double>(system.layout.global_size());
  const auto links = std::make_shared<BundledLinks>(system.comm, system.layout.size(), sources);
  lag.couplings = [links, find_times, size = lag.size, comm = system.comm](
                      const StateData& state, HistoryFunction& past, int) {
    const std::int64_t first = first_number(comm, state.present.owned.size());
    Array times(size);
    Array numbers(size);
    // The owners say which entries the links read, which spares every run a copy of the list.
    const auto number = [&](auto entries, auto /*times*/, auto answers) {
      for (std::size_t i = 0; i < entries.size(); ++i)
        answers[i] = static_cast<double>(first + static_cast<std::int64_t>(entries[i]));
    };
    std::ranges::fill(times, 0.0);
    links->query(times, {number}, numbers);
    past.faults().guarded([&] { find_times(state, times); });
    Couplings terms;
    for (std::size_t i = 0; i < size; ++i)
      terms.push_back({i, std::llround(numbers[i]), std::max(state.t - times[i], 0.0), 1});
    return terms;
  };
  lag.gather =
      [links, times = std::make_shared<Array>(lag.size), find_times = std::move(find_times)](
          const Lag& own, const StateData& state, HistoryFunction& past, std::span<double> values) {
        std::ranges::fill(*times, state.t - own.shortest);
        past.faults().guarded([&] { find_times(state, *times); });
        read_links(own, *links, state, past, *times, values);
      };
  return lag;
}

/// The kernel of a distributed delay, over the x from 0 to 1 that a `Quadrature` integrates by.
struct Window {
  std::function<double(double)> kernel;
  double shortest;
  double longest;

  [[nodiscard]] double delay(double x) const { return std::lerp(shortest, longest, x); }
  [[nodiscard]] double weight(double x) const { return kernel(delay(x)) * (longest - shortest); }

  void show_to(Quadrature& quadrature) const {
    quadrature.survey([&](double x) { return weight(x); });
  }

  /// Collective. Each of `size` entries reads itself at the points of a rule.
  [[nodiscard]] Couplings couplings(const Comm& comm, std::size_t size, int panels) const {
    const std::int64_t first = first_number(comm, size);
    Couplings terms;
    comm.together([&] {
      Quadrature alone{Comm(MPI_COMM_SELF)};
      show_to(alone);
      for (const auto [x, share] :
           alone.rule([&](double at, auto out) { out[0] = weight(at); }, 1, panels)) {
        const double value = share * weight(x);
        for (std::size_t i = 0; i < size; ++i)
          terms.push_back({i, first + static_cast<std::int64_t>(i), delay(x), value});
      }
    });
    return terms;
  }
};

}  // namespace

Delay Problem::add(Lag lag) {
  edit().delays.push_back(std::move(lag));
  return Delay(edit().delays.size() - 1);
}

Delay Problem::add_delay(double lag) {
  require_delay(lag);
  return add(Lag::of(lag));
}

Delay Problem::add_varying_delay(std::function<double(const State&)> time,
                                 const Variation& variation) {
  Lag lag = varying(edit(), variation.depends_on_solution ? Lag::Kind::state : Lag::Kind::time,
                    variation);
  lag.time = [time = std::move(time)](const StateData& state) { return time(state.view()); };
  return add(std::move(lag));
}

Delay Problem::add_pointwise_delay(Function times, const Variation& variation) {
  const System& system = edit();
  return add(with_links(system, varying(system, Lag::Kind::pointwise, variation),
                        numbers_by_rank(system.comm, system.layout.size()),
                        viewing(std::move(times))));
}

Delay Problem::add_links(const std::vector<std::int64_t>& sources, Function times,
                         const Variation& variation) {
  return add(with_links(edit(), varying(edit(), Lag::Kind::remote, variation), sources,
                        viewing(std::move(times))));
}

Delay Problem::add_links(const std::vector<std::int64_t>& sources, std::vector<double> lags) {
  const Comm& comm = edit().comm;
  std::array<double, 2> range{-infinity, 0};  // the shortest, negated, and the longest
  comm.together([&] {
    if (lags.size() != sources.size())
      throw InputError(
          fmt::format("there are {} links and {} delays for them", sources.size(), lags.size()));
    for (const double lag : lags) {
      require_delay(lag);
      range = {std::max(range[0], -lag), std::max(range[1], lag)};
    }
  });
  comm.max(range);
  // A link with no delay reads the present.
  const Variation variation{std::min(-range[0], range[1]), range[1], range[0] == 0};
  const auto find_times = [lags = std::make_shared<std::vector<double>>(std::move(lags))](
                              const StateData& state, std::span<double> times) {
    for (std::size_t i = 0; i < times.size(); ++i) times[i] = state.t - (*lags)[i];
  };
  return add(
      with_links(edit(), varying(edit(), Lag::Kind::remote, variation), sources, find_times));
}

Delay Problem::add_distributed_delay(std::function<double(double)> kernel, double shortest,
                                     double longest) {
  require_delay(longest);
  Lag lag = varying(edit(), Lag::Kind::distributed, {shortest, longest, false});
  lag.size = edit().layout.size();
  lag.work_states = 5;
  lag.edges = {shortest, longest};
  const Window window{std::move(kernel), shortest, longest};
  const auto quadrature = std::make_shared<Quadrature>(edit().comm);
  edit().comm.together([&] { window.show_to(*quadrature); });
  lag.couplings = [window, comm = edit().comm](const StateData& state, HistoryFunction&,
                                               int panels) {
    return window.couplings(comm, state.present.owned.size(), panels);
  };
  lag.gather = [window, quadrature](const Lag& own, const StateData& state, HistoryFunction& past,
                                    std::span<double> out) {
    quadrature->cut_at(past.breaks(), state.t - window.shortest, state.t - window.longest);
    const Quadrature::Integrand integrand = [&](double x, std::span<double> values) {
      double weight = 0;
      past.faults().guarded([&] { weight = window.weight(x); });
      const double then = state.t - window.delay(x);
      if (own.is_slope) past.slope(then, {}, state.limit, values);
      const std::span<const double> u =
          own.is_slope ? std::span<const double>(values) : past.at(then, state.limit, values);
      combine(std::array{Scaled{weight, u.data()}}, values.data(), values.size());
    };
    integrate_past(own, *quadrature, state, past, quadrature->point_by_point(integrand), out);
  };
  return add(std::move(lag));
}

}  // namespace tarry
