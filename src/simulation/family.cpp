#include "simulation/family.hpp"

namespace tarry::model {

std::unique_ptr<Simulation> Family::member(const ModelFile& file,
                                           const std::function<void(Model&)>& adjust) {
  Model model = read_model(file, {}, coarse_mesh_);
  coarse_mesh_ = model.mesh;
  if (adjust) adjust(model);
  if (model.refinements != refinements_) mesh_.reset();
  refinements_ = model.refinements;
  if (mesh_) {
    // The mesh has used this option, which must not be reported as left over.
    model.options.take("-petscpartitioner_type");
  } else if (model.mesh) {
    mesh_ = make_domain(file.comm(), model);
  }
  return std::make_unique<Simulation>(file.comm(), std::move(model), mesh_);
}

}  // namespace tarry::model
