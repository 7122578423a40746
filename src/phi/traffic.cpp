#include "phi/traffic.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "algebra/operator.hpp"
#include "core/options.hpp"
#include "phi/transform/stages.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry::phi {
namespace {

// Seconds for each unknown, from profiles.
constexpr double transform_seconds = 1.5e-9;
constexpr double product_seconds = 0.8e-9;
constexpr double single_product_seconds = 0.4e-9;
// All else in a step: g, the history, the sums and the norms.
constexpr double rest_of_exponential_seconds = 22e-9;
constexpr double rest_of_implicit_seconds = 27e-9;

constexpr double transforms_in_a_step = 4.5;

double mean_share(const Layout& box, const ProcessGrid& processes, double components) {
  return components * static_cast<double>(box.global_points()) / busy_ranks(processes);
}

/// Whether A only diffuses and reacts, so that implicit steps and Chebyshev's iteration suit it.
bool only_diffuses(const BoxStructure& structure) {
  const auto degree = [](const std::array<int, 3>& power) {
    return power[0] + power[1] + power[2];
  };
  for (const BoxStructure::Unknown& unknown : structure.unknowns) {
    for (const auto& [coefficient, power] : unknown.terms) {
      if (degree(power) > (coefficient > 0 ? 1 : 0)) return false;
    }
    for (const CrossTerm& term : unknown.cross_terms) {
      if (degree(term.factor.power) + degree(term.slopes) > 0) return false;
    }
  }
  return true;
}

double implicit_products(double stiffness) { return 4 + 1.25 * std::sqrt(stiffness); }

}  // namespace

double StepCost::seconds(const Network& network, int ranks) const {
  return arithmetic + network.seconds(traffic) +
         network.latency * reductions * std::ceil(std::log2(ranks));
}

bool shares_memory(const Comm& comm) {
  return comm.size() == 1 || comm.node().size() == comm.size();
}

Spread spread_of(const Operator& linear, const Layout* box) {
  std::array<double, 4> sums{0, 0, 0, static_cast<double>(linear.local_size)};
  for (int axis = 0; axis < 3 && box != nullptr && box->local_points() > 0; ++axis) {
    // One row of ranks along each axis starts at the origin.
    if (box->first[(axis + 1) % 3] == 0 && box->first[(axis + 2) % 3] == 0) sums[axis] = 1;
  }
  linear.comm.sum(sums);
  const auto along = [&](int axis) { return std::max(static_cast<int>(sums[axis]), 1); };
  return {linear.comm.size(), sums[3], {along(0), along(1), along(2)}, shares_memory(linear.comm)};
}

Network read_network(Options& options, bool is_one_node) {
  const auto latency = options.take("-phi_latency");
  const auto bandwidth = options.take("-phi_bandwidth");
  return {1e-6 * (latency ? latency->positive() : (is_one_node ? 0.5 : 2)),
          1e9 * (bandwidth ? bandwidth->positive() : (is_one_node ? 5 : 1))};
}

Traffic transform_traffic(const Layout& box, const ProcessGrid& processes, double components,
                          const Network& network) {
  std::vector<int> axes(static_cast<std::size_t>(box.dimension));
  std::iota(axes.begin(), axes.end(), 0);
  std::vector<Box> shares(static_cast<std::size_t>(busy_ranks(processes)));
  for (int rank = 0; rank < std::ssize(shares); ++rank) {
    const Layout share = with_share(box, processes, rank);
    shares[rank] = {share.first, share.count};
  }
  const Box whole{{}, box.points};
  std::vector<Stage> stages = plan_stages(whole, shares, axes, 0);
  add_relays(whole, components, network, stages);
  Traffic traffic;
  for (std::size_t next = 1; next < stages.size(); ++next)
    traffic += exchange_traffic(stages[next - 1], stages[next], components);
  return traffic;
}

Traffic halo_traffic(const Layout& box, const ProcessGrid& processes, double components) {
  Traffic traffic;
  for (int axis = 0; axis < box.dimension; ++axis) {
    if (processes[axis] == 1) continue;
    const auto points = static_cast<double>(box.points[axis]);
    const double thickness = points / processes[axis];
    const double sides = processes[axis] > 2 || box.periodic[axis] ? 2 : 1;
    const double reach = box.order / 2.0;
    const double layers = std::min(sides * reach, points - thickness);
    traffic += {std::min(sides * std::ceil(reach / thickness), processes[axis] - 1.0),
                sizeof(double) * layers * mean_share(box, processes, components) / thickness};
  }
  return traffic;
}

double likely_step(double duration, double longest_lag) {
  const double tenth = duration / 10;
  const bool has_both = longest_lag > 0 && tenth > 0;
  return (has_both ? std::min(longest_lag, tenth) : std::max(longest_lag, tenth)) / 15;
}

double spectral_radius(const BoxStructure& structure) {
  const Layout& box = structure.layout;
  double radius = 0;
  for (const BoxStructure::Unknown& unknown : structure.unknowns) {
    double sum = 0;
    for (const auto& [coefficient, power] : unknown.terms) {
      double term = std::abs(coefficient);
      for (int axis = 0; axis < box.dimension; ++axis)
        term *= std::pow(largest_wave_number(box.plan(axis)) * (box.order == 2 ? 2 : 1),
                         2 * power[axis]);
      sum += term;
    }
    radius = std::max(radius, sum);
  }
  return radius;
}

StepCost transform_step(const Layout& box, const ProcessGrid& processes, double components,
                        const Network& network) {
  return {transform_traffic(box, processes, components, network).times(transforms_in_a_step),
          /*reductions=*/1,
          transforms_in_a_step * transform_seconds * mean_share(box, processes, components)};
}

StepCost chebyshev_step(const Layout& box, const ProcessGrid& processes, double components,
                        double stiffness) {
  // A prediction to eight digits, a correction to two, and the sums that go before them.
  const double products = 20 + 6 * std::sqrt(stiffness);
  return {halo_traffic(box, processes, components).times(products), /*reductions=*/3.5,
          products * product_seconds * mean_share(box, processes, components)};
}

StepCost implicit_step(const Layout& box, const ProcessGrid& processes, double components,
                       double stiffness) {
  const double products = implicit_products(stiffness);
  Traffic halo = halo_traffic(box, processes, components);
  // The products are in single precision, and one more halo serves the equation itself.
  halo.bytes /= 2;
  return {halo.times(products + 2), /*reductions=*/5,
          products * single_product_seconds * mean_share(box, processes, components)};
}

std::optional<std::string> why_all_to_alls_lose(const BoxStructure& structure, double step,
                                                const Spread& spread, const ProcessGrid& for_halos,
                                                const Network& network) {
  const Layout& box = structure.layout;
  if (spread.ranks == 1 || box.dimension < 2 || !(step > 0)) return std::nullopt;
  const auto components = static_cast<double>(structure.unknowns.size());
  const double transform =
      transform_step(box, spread.processes, components, network).seconds(network, spread.ranks);
  const double halos = chebyshev_step(box, for_halos, components, step * spectral_radius(structure))
                           .seconds(network, spread.ranks);
  // The transform is exact and needs no matrix, so it must lose clearly.
  if (transform < 1.5 * halos) return std::nullopt;
  return fmt::format("on {} ranks all-to-alls would take about {:.2g} ms a step, and halos {:.2g}",
                     spread.ranks, 1e3 * transform, 1e3 * halos);
}

std::optional<std::string> why_implicit_steps_win(const BoxStructure& structure, double step,
                                                  double rtol, const Spread& spread,
                                                  const ProcessGrid& for_halos,
                                                  const Network& network) {
  const Layout& box = structure.layout;
  if (spread.ranks == 1 || box.dimension < 2 || box.order > 2 || !(step > 0) ||
      !only_diffuses(structure))
    return std::nullopt;
  // Twice as many at 1e-6, and their numbers go as the sixth and the eighth root of the tolerance.
  const double steps = 2 * std::pow(1e-6 / rtol, 1.0 / 24);
  const double stiffness = step * spectral_radius(structure);
  // Beyond this vbdf would turn to multigrid, and on a smaller grid to factors.
  constexpr double most_products = 300;
  constexpr double fewest_unknowns = 5000;
  if (implicit_products(stiffness / steps) > most_products || spread.unknowns < fewest_unknowns)
    return std::nullopt;
  const auto components = static_cast<double>(structure.unknowns.size());
  const double share = mean_share(box, for_halos, components);
  const auto seconds = [&](const StepCost& cost) { return cost.seconds(network, spread.ranks); };
  const double exponential =
      share * rest_of_exponential_seconds +
      std::min(seconds(transform_step(box, spread.processes, components, network)),
               seconds(chebyshev_step(box, for_halos, components, stiffness)));
  const double implicit =
      steps * (share * rest_of_implicit_seconds +
               seconds(implicit_step(box, for_halos, components, stiffness / steps)));
  // It keeps a larger history, so it must win by a margin.
  if (exponential < 1.1 * implicit) return std::nullopt;
  return fmt::format(
      "on {} ranks an exponential step would take about {:.2g} ms with its messages, and implicit "
      "steps {:.2g} ms for the same stretch",
      spread.ranks, 1e3 * exponential, 1e3 * implicit);
}

}  // namespace tarry::phi
