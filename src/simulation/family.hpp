#pragma once

#include <functional>
#include <memory>

#include "model/model_file.hpp"
#include "simulation/simulation.hpp"

namespace tarry::model {

/// The simulations of one model file, in which a study sets numbers. They share the mesh, which is
/// read once, and refined and shared out again only if `domain.refine` changes. The formulas are
/// folded anew, since the structure of A, the delays and the jumps depend on the values.
class Family {
 public:
  /// Collective on the ranks of `file`, which are the same in all calls. `adjust` may add options
  /// to the model. @throws InputError
  std::unique_ptr<Simulation> member(const ModelFile& file,
                                     const std::function<void(Model&)>& adjust = {});

 private:
  std::shared_ptr<const mesh::CoarseMesh> coarse_mesh_;
  std::shared_ptr<const Domain> mesh_;
  int refinements_ = 0;
};

}  // namespace tarry::model
