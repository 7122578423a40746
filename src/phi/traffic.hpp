#pragma once

// What a rank sends in a step, and a model of the time that this takes. Only `shares_memory` and
// `spread_of` communicate, so the rest can describe a job on ranks that are not there.

#include <optional>
#include <string>

#include "core/layout.hpp"
#include "space/grid/partition.hpp"

namespace tarry {
class Comm;
class Options;
struct BoxStructure;
struct Operator;
}  // namespace tarry

namespace tarry::phi {

/// How the unknowns of a job lie on its ranks.
struct Spread {
  int ranks = 1;
  double unknowns = 0;             ///< on all of them
  ProcessGrid processes{1, 1, 1};  ///< of a box
  bool shares_memory = true;       ///< all are on one node
};

/// Collective. Whether all ranks are on one node.
bool shares_memory(const Comm& comm);
/// Collective. `box` has this rank's share, or is null.
Spread spread_of(const Operator& linear, const Layout* box);

/// What one rank sends.
struct Traffic {
  double messages = 0;
  double bytes = 0;

  Traffic& operator+=(const Traffic& more) {
    messages += more.messages;
    bytes += more.bytes;
    return *this;
  }
  [[nodiscard]] Traffic times(double count) const { return {count * messages, count * bytes}; }
};

struct Network {
  double latency;    ///< in seconds for a message
  double bandwidth;  ///< in bytes a second, for each rank

  [[nodiscard]] double seconds(const Traffic& traffic) const {
    return latency * traffic.messages + traffic.bytes / bandwidth;
  }
};

/// Reads `-phi_latency` and `-phi_bandwidth`.
Network read_network(Options& options, bool is_one_node);

/// Of an inner rank, for one transform of a state with `components` at each point.
Traffic transform_traffic(const Layout& box, const ProcessGrid& processes, double components,
                          const Network& network);
/// The same for one product with a Laplacian of the box's order.
Traffic halo_traffic(const Layout& box, const ProcessGrid& processes, double components);

/// The model of a rank's step with some engine.
struct StepCost {
  Traffic traffic;  ///< apart from reductions
  double reductions = 0;
  double arithmetic = 0;  ///< in seconds, of the engine or the linear solver alone

  [[nodiscard]] double seconds(const Network& network, int ranks) const;
};

/// A solution tends to change on the scale of its delay, or of a tenth of the run.
double likely_step(double duration, double longest_lag);
/// A bound on the eigenvalues of its diagonal terms.
double spectral_radius(const BoxStructure& structure);

StepCost transform_step(const Layout& box, const ProcessGrid& processes, double components,
                        const Network& network);
/// `stiffness` is the step times the spectral radius.
StepCost chebyshev_step(const Layout& box, const ProcessGrid& processes, double components,
                        double stiffness);
/// The same for `vbdf`, while it solves by Chebyshev's iteration.
StepCost implicit_step(const Layout& box, const ProcessGrid& processes, double components,
                       double stiffness);

/// Why a stencil engine should serve an operator that has a structure, if the model says that the
/// transforms' all-to-alls lose to halo exchanges. Those would run on `for_halos`.
std::optional<std::string> why_all_to_alls_lose(const BoxStructure& structure, double step,
                                                const Spread& spread, const ProcessGrid& for_halos,
                                                const Network& network);

/// The same for `vbdf` in place of adaptive exponential steps, of which it needs more. `rtol` is
/// their tolerance.
std::optional<std::string> why_implicit_steps_win(const BoxStructure& structure, double step,
                                                  double rtol, const Spread& spread,
                                                  const ProcessGrid& for_halos,
                                                  const Network& network);

}  // namespace tarry::phi
