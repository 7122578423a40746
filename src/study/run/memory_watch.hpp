#pragma once

#include <cstdint>

#include "solver/integrator.hpp"

namespace tarry::study {

/// Notices that a growing history is about to fill the memory, while there is still room for the
/// step under way and for a checkpoint.
class MemoryWatch {
 public:
  /// Collective.
  explicit MemoryWatch(const Integrator& loop);

  /// Call it in every step. It concerns this rank alone, and stays true.
  bool is_short() {
    if (!is_short_ && loop_.history_bytes() >= next_look_) look();
    return is_short_;
  }

 private:
  void look();
  void plan_look();

  const Integrator& loop_;
  int ranks_on_node_;
  double whole_state_bytes_;
  double own_state_bytes_;
  double states_ = 0;           ///< that the history had room for at the last look
  std::int64_t next_look_ = 0;  ///< in bytes of the history on all ranks
  bool is_short_ = false;
};

}  // namespace tarry::study
