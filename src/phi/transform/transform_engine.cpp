#include "phi/transform/transform_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <optional>

#include "algebra/combine.hpp"
#include "algebra/operator.hpp"
#include "core/log.hpp"
#include "core/text.hpp"
#include "phi/lines/axis_basis.hpp"
#include "phi/transform/route.hpp"
#include "phi/transform/symbol.hpp"
#include "state/entry_order.hpp"

namespace tarry::phi {
namespace {

using Unknown = BoxStructure::Unknown;

/// Fewer lines than this are quicker one at a time than in mostly empty lanes.
constexpr std::int64_t fewest_lines_for_lanes = 4;

Box free_box(const Layout& layout, const Unknown& unknown) {
  Box free;
  for (int axis = 0; axis < 3; ++axis) {
    const AxisShape shape = shape_of(layout, unknown, axis);
    free.first[axis] = shape.dirichlet[0] ? 1 : 0;
    free.count[axis] = shape.free_points();
  }
  return free;
}

/// Boxes that together cover the points of `share` that are not `free`.
std::vector<Box> dirichlet_faces(const Box& share, const Box& free) {
  std::vector<Box> faces;
  for (int axis = 0; axis < 3; ++axis) {
    for (const std::int64_t position : {free.first[axis] - 1, free.end(axis)}) {
      Box face = share;
      face.first[axis] = position;
      face.count[axis] = 1;
      faces.push_back(overlap(face, share));
    }
  }
  return faces;
}

/// A vector of modes holds one unknown after another, each in the tiles of its last stage.
class TransformEngine final : public PhiEngine {
 public:
  TransformEngine(const Comm& comm, const BoxStructure& structure) {
    const std::vector<Box> shares = all_shares(comm, structure.layout);
    std::vector<Journey> journeys;
    for (std::size_t u = 0; u < structure.unknowns.size(); ++u) {
      journeys.push_back(add_unknown(comm, structure, u, shares));
    }
    comm.together([&] {
      forward_.emplace(comm, Direction::to_modes, journeys);
      for (Journey& journey : journeys) {
        std::swap(journey.from, journey.to);
        std::swap(journey.from.store, journey.to.store);
        std::ranges::reverse(journey.stages);
        for (Stage& stage : journey.stages) std::ranges::reverse(stage.axes);
      }
      backward_.emplace(comm, Direction::to_state, journeys);
      for (std::size_t u = 0; u < journeys.size(); ++u) {
        const Placement state = state_of(structure, u, Store::output);
        const Box free = free_box(structure.layout, structure.unknowns[u]);
        for (const Box& face : dirichlet_faces(state.box, free)) {
          backward_->add_zeros(state.part(face));
        }
      }
      forward_->reserve(stores_);
      backward_->reserve(stores_);
    });
  }

  [[nodiscard]] std::size_t size() const override { return size_; }

  void to_modes(std::span<const double> state, std::span<double> modes) override {
    const Timed timed(Event::transform);
    ++transforms_;
    forward_->run(state.data(), modes.data(), stores_);
  }

  void to_state(std::span<const double> modes, std::span<double> state) override {
    const Timed timed(Event::transform);
    ++transforms_;
    backward_->run(modes.data(), state.data(), stores_);
  }

  void apply(double h, std::span<const PhiTerm> terms, const double* base, std::span<double> out,
             double /*tolerance*/) override {
    const Timed timed(Event::phi);
    ++calls_;
    combination_.assign(terms, base, out.data());
    for (Spectrum& spectrum : spectra_) spectrum.apply(h, combination_);
  }

  std::span<const double> predict(const PhiCorrection& step) override {
    const Timed timed(Event::phi);
    ++calls_;
    combination_.assign(step);
    for (Spectrum& spectrum : spectra_) spectrum.apply(step.h, combination_);
    return step.newest;
  }

  void correct(const PhiCorrection& step) override {
    const Timed timed(Event::phi);
    add_products(step.work.data(), step.newest.data(), step.corrected.first(size_));
  }

  [[nodiscard]] std::string describe() const override {
    std::vector<std::string> methods;
    for (const SharedBasis& shared : bases_) {
      if (std::ranges::count(methods, shared.basis.method) == 0) {
        methods.push_back(shared.basis.method);
      }
    }
    const std::size_t exchanges = forward_->exchanges();
    return fmt::format("transforms by {}, with {} all-to-all{} each: {} calls, {} transforms",
                       methods.empty() ? "copying" : listed(methods), exchanges,
                       exchanges == 1 ? "" : "s", calls_, transforms_);
  }

 private:
  struct SharedBasis {
    AxisShape shape;
    bool many_lines;
    AxisBasis basis;
  };

  static Placement state_of(const BoxStructure& structure, std::size_t unknown, Store store) {
    const EntryOrder order(structure.unknowns.size());
    return Placement::packed(store, {structure.layout.first, structure.layout.count},
                             static_cast<std::int64_t>(order.entry(0, unknown)),
                             static_cast<std::int64_t>(order.stride()));
  }

  const AxisBasis& basis_for(const Comm& comm, const AxisShape& shape, bool many_lines) {
    for (const SharedBasis& shared : bases_) {
      if (shared.shape == shape && shared.many_lines == many_lines) return shared.basis;
    }
    bases_.push_back({shape, many_lines, make_axis_basis(comm, shape, many_lines)});
    return bases_.back().basis;
  }

  /// Appends the modes of unknown `u`, and returns its journey to them.
  Journey add_unknown(const Comm& comm, const BoxStructure& structure, std::size_t u,
                      std::span<const Box> shares) {
    const Layout& layout = structure.layout;
    const Unknown& unknown = structure.unknowns[u];
    const Box free = free_box(layout, unknown);
    std::vector<int> axes;
    for (int axis = 0; axis < layout.dimension; ++axis) {
      if (free.size() > 0 && involves(unknown, axis)) axes.push_back(axis);
    }
    Journey journey;
    journey.stages = plan_stages(free, shares, axes, u);
    const Box& tile = journey.stages.back().tiles[comm.rank()];
    journey.from = state_of(structure, u, Store::input).part(journey.stages[0].tiles[comm.rank()]);
    journey.to = Placement::aligned(Store::output, tile, static_cast<std::int64_t>(size_));
    // The padding of a row counts as modes, which no transform reads.
    const Triple count{journey.to.stride[1], tile.count[1], tile.count[2]};

    AxisEigenvalues eigenvalues;
    for (int axis = 0; axis < 3; ++axis) eigenvalues[axis].resize(count[axis]);
    for (const int axis : axes) {
      const bool many_lines = free.size() / free.count[axis] >= fewest_lines_for_lanes;
      const AxisBasis& basis = basis_for(comm, shape_of(layout, unknown, axis), many_lines);
      journey.transforms[axis] = basis.transform.get();
      for (std::int64_t k = 0; k < count[axis]; ++k) {
        const std::int64_t mode = std::min(tile.first[axis] + k, tile.end(axis) - 1);
        eigenvalues[axis][k] = basis.eigenvalues[mode - free.first[axis]] /
                               (layout.spacing[axis] * layout.spacing[axis]);
      }
    }
    if (tile.size() > 0) spectra_.push_back(spectrum_of(unknown, eigenvalues, count, size_));
    size_ += journey.to.extent();
    return journey;
  }

  std::size_t size_ = 0;
  std::deque<SharedBasis> bases_;
  std::vector<Spectrum> spectra_;
  Combination combination_;
  std::optional<Route> forward_;
  std::optional<Route> backward_;
  Stores stores_;
  std::int64_t calls_ = 0;
  std::int64_t transforms_ = 0;
};

}  // namespace

std::unique_ptr<PhiEngine> make_transform(const Operator& linear, Options& /*options*/) {
  if (!linear.structure || linear.structure->layout.dimension == 0) return make_diagonal(linear);
  return std::make_unique<TransformEngine>(linear.comm, *linear.structure);
}

}  // namespace tarry::phi
