#include "study/sizing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include <tarry/error.hpp>

#include "core/petsc.hpp"
#include "simulation/division.hpp"
#include "system/varying_diffusion.hpp"

namespace tarry::study {
namespace {

/// In cells times unknowns. It is set up in well under a second, and is fine enough for most drifts
/// to take the differences that they take on the real domain.
constexpr double largest_stand_in = 1 << 19;

/// The model with fewer cells, if it has too many.
model::ModelFile stand_in(model::ModelFile file, const model::Model& model) {
  double excess = model.cells() * static_cast<double>(model.unknowns.size()) / largest_stand_in;
  if (model.accuracy || model.dimension() == 0 || excess <= 1) return file;
  if (model.mesh) {
    // A cell of a mesh takes several times as long.
    const int fewer = static_cast<int>(std::ceil(std::log2(8 * excess) / model.dimension()));
    file.set(fmt::format("domain.refine={}", std::max(model.refinements - fewer, 0)));
    return file;
  }
  // Elements of every order fit into a multiple of this.
  constexpr std::int64_t unit = 24;
  std::vector<std::int64_t> cells(static_cast<std::size_t>(model.box.dimension));
  for (int axis = 0; axis < model.box.dimension; ++axis) cells[axis] = model.box.cells(axis);
  while (excess > 1 && std::ranges::max(cells) >= 2 * unit) {
    std::int64_t& most = *std::ranges::max_element(cells);
    const std::int64_t fewer = most / (2 * unit) * unit;
    excess *= static_cast<double>(fewer) / static_cast<double>(most);
    most = fewer;
  }
  file.set(fmt::format("domain.cells=[{}]", fmt::join(cells, ", ")));
  return file;
}

System with_box(System system, const Layout& box) {
  if (system.linear.structure) system.linear.structure->layout = box;
  if (system.structured && system.structured->linear.structure)
    system.structured->linear.structure->layout = box;
  if (system.varying_diffusion) {
    const auto diffusion = std::make_shared<VaryingDiffusion>(*system.varying_diffusion);
    diffusion->structure.layout = box;
    system.varying_diffusion = diffusion;
  }
  return system;
}

}  // namespace

Sizing::Sizing(Study& study, int ranks, int nodes)
    : model_(with_options(model::read_model(study.file()), study)) {
  if (ranks < 1 || nodes < 1 || nodes > ranks)
    throw InputError(fmt::format("{} ranks cannot run on {} nodes", ranks, nodes));
  const model::ModelFile file = stand_in(study.file().on(Comm(MPI_COMM_SELF)), model_);
  model::Model small = with_options(model::read_model(file), study);
  for (const char* name : {"-da_processors_x", "-da_processors_y", "-da_processors_z"})
    small.options.force({name, "1", name, ""});
  job_ = std::make_unique<Job>(study, file,
                               std::make_unique<model::Simulation>(file.comm(), std::move(small)),
                               std::vector<Setting>());
  share_.ranks = spread_.ranks = ranks;
  share_.nodes = nodes;
  spread_.shares_memory = nodes == 1;
  share_out();
  if (spread_.unknowns > static_cast<double>(std::numeric_limits<PetscInt>::max())) {
    study.warn(
        "so many unknowns are beyond this PETSc's integers; the run needs one built "
        "--with-64-bit-indices");
  }

  System system = job_->simulation().system();
  if (!model_.mesh)
    system = with_box(std::move(system), with_share(model_.box, spread_.processes, 0));
  system.planned = std::make_shared<phi::Spread>(spread_);
  loop_ = std::make_unique<Integrator>(system);
  share_.memory_bytes =
      loop_->memory_bytes() * static_cast<double>(share_.unknowns) / spread_.unknowns;
  count_messages();
}

void Sizing::share_out() {
  const auto components = static_cast<double>(model_.unknowns.size());
  double largest = 1;
  if (model_.mesh) {
    const auto few = static_cast<double>(job_->simulation().system().layout.global_size());
    spread_.unknowns = std::round(few * model_.cells() / job_->model().cells());
    largest = std::ceil(spread_.unknowns / components / spread_.ranks);
  } else {
    spread_.unknowns = components * static_cast<double>(model_.box.global_points());
    spread_.processes = model::choose_division(model_, spread_.ranks, spread_.shares_memory);
    share_.idle_ranks = spread_.ranks - busy_ranks(spread_.processes);
    for (int axis = 0; axis < model_.box.dimension; ++axis) {
      share_.division.push_back(spread_.processes[axis]);
      largest *= std::ceil(static_cast<double>(model_.box.points[axis]) / spread_.processes[axis]);
    }
  }
  share_.unknowns = std::llround(components * largest);
}

void Sizing::count_messages() {
  if (model_.mesh || busy_ranks(spread_.processes) == 1) return;
  const Layout& box = model_.box;
  const auto components = static_cast<double>(model_.unknowns.size());
  const phi::Network network = phi::read_network(model_.options, spread_.shares_memory);
  const Traits traits = loop_->stepper().traits();
  const System& system = loop_->system();
  const bool transforms = traits.engine == "transform" && traits.has_transform;
  const phi::Traffic each =
      transforms ? phi::transform_traffic(box, spread_.processes, components, network)
                 : phi::halo_traffic(box, spread_.processes, components);
  share_.exchange = {transforms, {each.messages, each.bytes}};

  const double step = loop_->settings().adaptive
                          ? phi::likely_step(model_.end - model_.start, system.longest_lag())
                          : loop_->settings().step.value();
  const auto stiffness = [&] {
    return step * phi::spectral_radius(system.linear.structure.value());
  };
  std::optional<phi::StepCost> cost;
  if (transforms) {
    cost = phi::transform_step(box, spread_.processes, components, network);
  } else if (system.linear.structure && traits.engine == "chebyshev") {
    cost = phi::chebyshev_step(box, spread_.processes, components, stiffness());
  } else if (system.linear.structure && !loop_->settings().why_method.empty()) {
    cost = phi::implicit_step(box, spread_.processes, components, stiffness() / 2);
  }
  if (cost) share_.step = {{cost->traffic.messages, cost->traffic.bytes}, cost->reductions};
}

}  // namespace tarry::study
