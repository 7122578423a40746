#include "study/run/memory_watch.hpp"

#include <algorithm>

#include "core/memory.hpp"
#include "io/checkpoint/placement.hpp"

namespace tarry::study {
namespace {

// A look at the memory takes longer than a small step. So the history must have grown by this many
// bytes, and by this share of itself.
constexpr double least_growth = 1 << 20;
constexpr double least_growth_share = 1.0 / 64;

/// The growth until the next look, that of the step which sees the pause, and one to spare.
constexpr double growths_ahead = 3;
/// A checkpoint puts each state in order through buffers of about this many.
constexpr double states_for_a_checkpoint = 10;
/// The lists of nodes and of states, which double as they grow and are copied for a checkpoint.
/// With few unknowns they outweigh the values.
constexpr double bytes_for_a_node = 500;
constexpr double bytes_beside_a_state = 48;
/// For HDF5, MPI and the statistics.
constexpr double bytes_for_libraries = 16 << 20;

}  // namespace

MemoryWatch::MemoryWatch(const Integrator& loop)
    : loop_(loop),
      ranks_on_node_(ranks_on_node(loop.system().comm)),
      whole_state_bytes_(sizeof(double) * static_cast<double>(loop.system().layout.global_size())),
      own_state_bytes_(sizeof(double) * static_cast<double>(loop.system().layout.size()) +
                       bytes_beside_a_state) {
  plan_look();
}

void MemoryWatch::plan_look() {
  states_ = static_cast<double>(loop_.history_bytes()) / whole_state_bytes_;
  const double growth = std::max(least_growth / own_state_bytes_, least_growth_share * states_);
  next_look_ = static_cast<std::int64_t>((states_ + growth) * whole_state_bytes_);
}

void MemoryWatch::look() {
  const double earlier_states = states_;
  plan_look();
  const double coming = growths_ahead * (states_ - earlier_states) + states_for_a_checkpoint;
  const double nodes = std::min(states_, static_cast<double>(loop_.steps()));
  const double batches =
      loop_.system().comm.size() > 1
          ? std::min<double>(states_ * own_state_bytes_, Placement::most_buffer_bytes)
          : 0;
  is_short_ = spare_memory(ranks_on_node_) < coming * own_state_bytes_ + nodes * bytes_for_a_node +
                                                 states_ * bytes_beside_a_state + batches +
                                                 bytes_for_libraries;
}

}  // namespace tarry::study
