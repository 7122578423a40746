#pragma once

#include <memory>

#include "io/checkpoint/checkpoint.hpp"
#include "model/model.hpp"
#include "space/domain.hpp"

namespace tarry::model {

/// Collective. The grid or mesh of a checkpoint, if it is the model's domain at another resolution.
/// Otherwise null.
std::unique_ptr<const Domain> stored_domain(const Comm& comm, const Model& model,
                                            const StoredSpace& stored);

}  // namespace tarry::model
