#pragma once

#include <memory>
#include <span>
#include <vector>

#include "system/state_data.hpp"

namespace tarry {

struct System;

/// Room for one state with the ghost points of an equation's DM.
class Ghosts {
 public:
  /// Collective.
  explicit Ghosts(const System& system);
  ~Ghosts();

  /// Collective. The local vector for `state`, valid until the next call.
  std::span<const double> of(std::span<const double> state);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

/// The same for the present and for every delayed value that asks for ghost points.
class StateGhosts {
 public:
  /// Collective.
  explicit StateGhosts(const System& system);

  /// Collective. Sets the ghosted values of `state` from its owned ones, until the next call.
  void fill(StateData& state);

 private:
  std::unique_ptr<Ghosts> present_;
  std::vector<std::unique_ptr<Ghosts>> delayed_;
};

}  // namespace tarry
