#include "phi/transform/traffic.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "algebra/operator.hpp"
#include "core/options.hpp"
#include "phi/transform/stages.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry::phi {
namespace {

// Seconds for each unknown, from profiles.
constexpr double transform_seconds = 1.5e-9;
constexpr double product_seconds = 0.8e-9;
constexpr double transforms_in_a_step = 4;

struct Network {
  double latency;
  double bandwidth;

  [[nodiscard]] double seconds(double messages, double values) const {
    return latency * messages + sizeof(double) * values / bandwidth;
  }
};

Network read_network(const Comm& comm, Options& options) {
  const bool shares_memory = comm.size() == 1 || !comm.any(comm.node().size() < comm.size());
  const auto latency = options.take("-phi_latency");
  const auto bandwidth = options.take("-phi_bandwidth");
  return {1e-6 * (latency ? latency->positive() : (shares_memory ? 0.5 : 2)),
          1e9 * (bandwidth ? bandwidth->positive() : (shares_memory ? 5 : 1))};
}

/// Of this rank, for one transform of all unknowns.
double exchange_seconds(const Comm& comm, const BoxStructure& structure, const Network& network) {
  const Layout& layout = structure.layout;
  std::vector<int> axes(static_cast<std::size_t>(layout.dimension));
  std::iota(axes.begin(), axes.end(), 0);
  const std::vector<Stage> stages =
      plan_stages({{}, layout.points}, all_shares(comm, layout), axes, 0);
  double seconds = 0;
  for (std::size_t next = 1; next < stages.size(); ++next) {
    for (int peer = 0; peer < comm.size(); ++peer) {
      const Box sent = overlap(stages[next - 1].tiles[comm.rank()], stages[next].tiles[peer]);
      if (peer == comm.rank() || sent.size() == 0) continue;
      seconds +=
          network.seconds(1, static_cast<double>(sent.size() * std::ssize(structure.unknowns)));
    }
  }
  return seconds;
}

double spectral_radius(const BoxStructure& structure) {
  double radius = 0;
  for (const BoxStructure::Unknown& unknown : structure.unknowns) {
    double sum = 0;
    for (const auto& [coefficient, power] : unknown.terms) {
      double term = std::abs(coefficient);
      for (int axis = 0; axis < structure.layout.dimension; ++axis)
        term *= std::pow(largest_wave_number(structure.layout.plan(axis)) *
                             (structure.layout.order == 2 ? 2 : 1),
                         2 * power[axis]);
      sum += term;
    }
    radius = std::max(radius, sum);
  }
  return radius;
}

/// Of this rank, for one product with the matrix.
double halo_seconds(const BoxStructure& structure, double size, const Network& network) {
  const Layout& layout = structure.layout;
  double seconds = 0;
  for (int axis = 0; axis < layout.dimension; ++axis) {
    if (size > 0 && layout.count[axis] < layout.points[axis])
      seconds += 2 * network.seconds(1, size / static_cast<double>(layout.count[axis]));
  }
  return seconds;
}

}  // namespace

std::optional<std::string> why_all_to_alls_lose(const Operator& linear, Options& options) {
  const Comm& comm = linear.comm;
  const BoxStructure& structure = linear.structure.value();
  const Network network = read_network(comm, options);
  if (comm.size() == 1 || structure.layout.dimension < 2 || !(linear.typical_step > 0))
    return std::nullopt;
  const auto size = static_cast<double>(linear.local_size);
  // A prediction to eight digits, a correction to two, and the sums that go before them.
  const double products = 20 + 6 * std::sqrt(linear.typical_step * spectral_radius(structure));
  std::array seconds{transforms_in_a_step *
                         (size * transform_seconds + exchange_seconds(comm, structure, network)),
                     products * (size * product_seconds + halo_seconds(structure, size, network))};
  comm.max(seconds);
  // The transform is exact and needs no matrix, so it must lose clearly.
  if (seconds[0] < 1.5 * seconds[1]) return std::nullopt;
  return fmt::format("on {} ranks all-to-alls would take about {:.2g} ms a step, and halos {:.2g}",
                     comm.size(), 1e3 * seconds[0], 1e3 * seconds[1]);
}

}  // namespace tarry::phi
