#include "phi/transform/transform_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <numbers>
#include <optional>
#include <set>

#include "algebra/combine.hpp"
#include "algebra/operator.hpp"
#include "core/infinity.hpp"
#include "core/log.hpp"
#include "core/text.hpp"
#include "phi/lines/axis_basis.hpp"
#include "phi/traffic.hpp"
#include "phi/transform/newton_series.hpp"
#include "phi/transform/route.hpp"
#include "phi/transform/symbol.hpp"
#include "space/axis/axis_scheme.hpp"
#include "state/entry_order.hpp"

namespace tarry::phi {
namespace {

using Unknown = BoxStructure::Unknown;

/// Fewer lines than this are quicker one at a time than in mostly empty lanes.
constexpr std::int64_t fewest_lines_for_lanes = 4;
/// Unless -h lambda is above this at the middle mode, few modes end a `NewtonSeries` early, and the
/// plain sum is quicker.
constexpr double least_stiffness_for_series = 10;
/// Enough to hide the calls that a slab takes, and few enough for the second cache.
constexpr std::int64_t least_slab_points = 4096;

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

/// A vector of modes holds one group of unknowns after another, each in the tiles of its last
/// stage. If any drifts, those tiles are only passed through, and its part holds their waves.
class TransformEngine final : public PhiEngine {
 public:
  TransformEngine(const Comm& comm, const BoxStructure& structure, const Network& network)
      : structure_(structure), network_(network) {
    const std::vector<Box> shares = all_shares(comm, structure.layout);
    std::vector<Journey> journeys(structure.unknowns.size());
    for (const std::vector<std::size_t>& group : structure.groups())
      add_group(comm, structure, group, shares, journeys);
    add_loose_points(structure);
    comm.together([&] {
      if (!waves_.empty()) tiles_ = Array(tiles_size_);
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
    // Several unknowns take turns in the same stores.
    const bool slices = journeys.size() == 1 && waves_.empty() && loose_.empty() &&
                        slab_axis() > 0 && backward_->can_hand_over(*forward_, slab_axis());
    fuses_ = !comm.any(!slices);
  }

  [[nodiscard]] std::size_t size() const override { return size_; }

  void to_modes(std::span<const double> state, std::span<double> modes) override {
    const Timed timed(Event::transform);
    ++transforms_;
    for (const auto [entry, mode] : loose_) modes[mode] = state[entry];
    if (waves_.empty()) return forward_->run({state.data(), modes.data(), stores_});
    forward_->run({state.data(), tiles_.data(), stores_});
    for (const auto& [in_tiles, size, in_modes, waves] : parts_) {
      if (waves != nullptr) {
        waves->to_amplitudes(&tiles_[in_tiles], &modes[in_modes]);
      } else {
        std::copy_n(&tiles_[in_tiles], size, &modes[in_modes]);
      }
    }
  }

  void to_state(std::span<const double> modes, std::span<double> state) override {
    const Timed timed(Event::transform);
    ++transforms_;
    backward_->run({waves_.empty() ? modes.data() : tiles_of(modes), state.data(), stores_});
    for (const auto [entry, mode] : loose_) state[entry] = modes[mode];
  }

  [[nodiscard]] bool fuses_round_trips() const override { return fuses_; }

  void round_trip(const RoundTrip& trip) override {
    if (!fuses_) return PhiEngine::round_trip(trip);
    const Timed timed(Event::transform);
    transforms_ += 2;
    const int axis = slab_axis();
    const Placement state = state_of(structure_, 0, Store::input);
    const Route::Ends down{trip.modes.data(), trip.state.data(), stores_};
    Route::Ends up{trip.room.data(), trip.image_modes.data(), stores_};
    backward_->run_up_to_slabs(down, axis);
    for (Box slab = state.box; state.box.size() > 0 && slab.first[axis] < state.box.end(axis);
         slab.first[axis] += slab.count[axis]) {
      slab.count[axis] = slab_thickness(state.box, slab.first[axis]);
      // Every image lies at the start of the room, which so stays in the cache.
      up.input_start = state.part(slab).offset;
      backward_->run_last_on(slab, down, axis);
      trip.map(static_cast<std::size_t>(up.input_start),
               trip.room.first(static_cast<std::size_t>(slab.count[axis] * state.stride[axis])));
      forward_->run_first_on(slab, up, axis);
    }
    forward_->run_after_slabs(up, axis);
  }

  void apply(double h, std::span<const PhiTerm> terms, const double* base, std::span<double> out,
             double /*tolerance*/) override {
    const Timed timed(Event::phi);
    ++calls_;
    combination_.assign(terms, base, out.data());
    for (Spectrum& spectrum : spectra_) spectrum.apply(h, combination_);
    for (ModeBlocks& blocks : blocks_) blocks.apply(h, combination_);
  }

  std::span<const double> predict(const PhiCorrection& step) override {
    const Timed timed(Event::phi);
    ++calls_;
    assign(step);
    for (Spectrum& spectrum : spectra_) spectrum.apply(step.h, combination_);
    for (ModeBlocks& blocks : blocks_) blocks.apply(step.h, combination_);
    return step.newest;
  }

  void correct(const PhiCorrection& step) override {
    const Timed timed(Event::phi);
    for (const Spectrum& spectrum : spectra_) {
      const std::size_t first = spectrum.first();
      add_products(&step.work[first], &step.newest[first],
                   step.corrected.subspan(first, spectrum.size()));
    }
    for (const ModeBlocks& blocks : blocks_)
      blocks.correct(step.newest.data(), step.corrected.data());
  }

  void find_correction(const PhiCorrection& step) override {
    if (!takes_series(step) || !blocks_.empty()) return PhiEngine::find_correction(step);
    const Timed timed(Event::phi);
    ++calls_;
    assign(step);
    combination_.keep_correction();
    for (Spectrum& spectrum : spectra_) spectrum.apply(step.h, combination_);
  }

  void add_product(double factor, const double* modes, const double* base,
                   std::span<double> out) override {
    const Timed timed(Event::phi);
    for (const Spectrum& spectrum : spectra_) spectrum.add_product(factor, modes, base, out.data());
  }

  void update() override {
    for (std::size_t i = 0; i < lone_.size(); ++i) {
      const auto& [unknown, eigenvalues, count] = lone_[i];
      spectra_[i] =
          spectrum_of(structure_.unknowns[unknown], eigenvalues, count, spectra_[i].first());
    }
  }

  [[nodiscard]] double work() const override {
    // Blocks make a step about twice as dear. A rank with no modes must count the same.
    constexpr double products_for_blocks = 15;
    return structure_.is_diagonal() ? 0 : products_for_blocks * static_cast<double>(calls_);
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

  [[nodiscard]] int slab_axis() const { return structure_.layout.dimension - 1; }

  /// Of the slab of `share` that begins at `first`. Rows are taken in whole batches of lines.
  [[nodiscard]] std::int64_t slab_thickness(const Box& share, std::int64_t first) const {
    const int axis = slab_axis();
    const std::int64_t grain = axis == 1 ? 2 * lane_count<Wide> : 1;
    const std::int64_t points = grain * share.size() / share.count[axis];
    const std::int64_t usual = grain * ((least_slab_points + points - 1) / points);
    const bool begins_at_side =
        first < free_box(structure_.layout, structure_.unknowns[0]).first[axis];
    const std::int64_t left = share.end(axis) - first;
    return 2 * left <= 3 * usual + 2 ? left : usual + (begins_at_side ? 1 : 0);
  }

  [[nodiscard]] bool takes_series(const PhiCorrection& step) const {
    const bool pays = step.may_lower_order && step.h * middle_rate_ > least_stiffness_for_series;
    return !step.nodes.empty() && (pays || !step.most_stiffness.empty());
  }

  void assign(const PhiCorrection& step) {
    combination_.assign(step);
    if (!takes_series(step)) return;
    series_.assign(step.h, step.nodes, step.may_lower_order ? least_scale_ * step.tolerance : 0,
                   step.most_stiffness);
    combination_.series = &series_;
  }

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

  /// What the unknowns of a group have in common.
  struct GroupModes {
    Journey journey;  ///< but for its ends
    Box tile;
    double scale = 1;  ///< the root mean square of modes is at least this times that of their state
    Triple count{};    ///< with the padding of a row, which counts as modes that no transform reads
    std::array<bool, 3> drifts{};
    std::array<std::vector<std::int64_t>, 3> modes;  ///< at the places of the tile
    AxisEigenvalues eigenvalues;
    AxisEigenvalues wave_numbers;
    std::array<double, 3> medians{};  ///< of the eigenvalues on all ranks
  };

  GroupModes modes_of(const Comm& comm, const BoxStructure& structure,
                      std::span<const std::size_t> group, std::span<const Box> shares) {
    const Layout& layout = structure.layout;
    const Box free = free_box(layout, structure.unknowns[group[0]]);
    GroupModes found;
    std::vector<int> axes;
    Triple grain{1, 1, 1};
    for (int axis = 0; axis < layout.dimension; ++axis) {
      if (free.size() > 0 && structure.involves(group, axis)) axes.push_back(axis);
      found.drifts[axis] = structure.drifts(group, axis);
      if (found.drifts[axis]) grain[axis] = 2;
    }
    found.journey.stages = plan_stages(free, shares, axes, group[0], grain);
    add_relays(free, static_cast<double>(structure.unknowns.size()), network_,
               found.journey.stages);
    const std::vector<Box>& tiles = found.journey.stages.back().tiles;
    const Box& tile = found.tile = tiles[comm.rank()];
    found.count = {Placement::aligned(Store::output, tile, 0).stride[1], tile.count[1],
                   tile.count[2]};
    for (int axis = 0; axis < 3; ++axis) {
      found.modes[axis].resize(tile.count[axis]);
      found.eigenvalues[axis].resize(found.count[axis]);
    }
    for (const int axis : axes) {
      const bool many_lines = free.size() / free.count[axis] >= fewest_lines_for_lanes;
      const AxisShape shape = shape_of(layout, structure.unknowns[group[0]], axis);
      const AxisBasis& basis = basis_for(comm, shape, many_lines);
      const std::int64_t cells = layout.cells(axis);
      if (!shape.is_dense()) found.scale *= std::sqrt(static_cast<double>(cells));
      std::vector<double> sorted = basis.eigenvalues;
      std::ranges::sort(sorted);
      found.medians[axis] =
          sorted[sorted.size() / 2] / (layout.spacing[axis] * layout.spacing[axis]);
      const bool is_paired = found.drifts[axis] && std::ranges::any_of(tiles, [&](const Box& each) {
                               return each.size() > 0 && each.count[axis] < cells;
                             });
      found.journey.transforms[axis] =
          is_paired ? paired_.emplace_back(make_paired_transform(*basis.transform, cells)).get()
                    : basis.transform.get();
      const auto scheme = found.drifts[axis] ? make_axis_scheme(layout.plan(axis)) : nullptr;
      for (std::int64_t k = 0; k < found.count[axis]; ++k) {
        const std::int64_t place =
            tile.first[axis] + std::min(k, tile.count[axis] - 1) - free.first[axis];
        const std::int64_t mode = is_paired ? paired_mode(place, cells) : place;
        found.eigenvalues[axis][k] =
            basis.eigenvalues[mode] / (layout.spacing[axis] * layout.spacing[axis]);
        if (!scheme || k >= tile.count[axis]) continue;
        found.modes[axis][k] = mode;
        found.wave_numbers[axis].push_back(scheme->wave_number(
            2 * std::numbers::pi * static_cast<double>(mode) / static_cast<double>(cells)));
      }
    }
    return found;
  }

  /// Appends the modes of a group, and gives its unknowns their journeys to them.
  void add_group(const Comm& comm, const BoxStructure& structure,
                 std::span<const std::size_t> group, std::span<const Box> shares,
                 std::vector<Journey>& journeys) {
    const GroupModes found = modes_of(comm, structure, group, shares);
    const Placement tile = Placement::aligned(Store::output, found.tile, 0);
    least_scale_ = std::min(least_scale_, found.scale);
    if (structure.block_size(group) == 1 && found.medians != std::array<double, 3>{}) {
      middle_rate_ =
          std::min(middle_rate_, -symbol_at(structure.unknowns[group[0]], found.medians));
    }
    const Waves* waves = nullptr;
    if (tile.box.size() > 0 && structure.block_size(group) > group.size()) {
      waves = &waves_.emplace_back(found.modes, found.drifts, structure.layout.points, tile.stride);
      blocks_.push_back(
          blocks_of(structure, group, found.eigenvalues, *waves, found.wave_numbers, size_));
    } else if (tile.box.size() > 0 &&
               (group.size() > 1 || !structure.unknowns[group[0]].cross_terms.empty())) {
      blocks_.push_back(blocks_of(structure, group, found.eigenvalues, found.count, size_));
    } else if (tile.box.size() > 0) {
      spectra_.push_back(
          spectrum_of(structure.unknowns[group[0]], found.eigenvalues, found.count, size_));
      lone_.push_back({group[0], found.eigenvalues, found.count});
    }
    const auto extent = static_cast<std::size_t>(tile.extent());
    for (const std::size_t u : group) {
      Journey& journey = journeys[u] = found.journey;
      journey.from =
          state_of(structure, u, Store::input).part(journey.stages[0].tiles[comm.rank()]);
      journey.to =
          Placement::aligned(Store::output, found.tile, static_cast<std::int64_t>(tiles_size_));
      if (extent > 0) parts_.push_back({tiles_size_, extent, size_, waves});
      tiles_size_ += extent;
      size_ += waves != nullptr ? 2 * waves->all().size() : extent;
    }
  }

  /// Each is a mode of its own.
  void add_loose_points(const BoxStructure& structure) {
    for (std::size_t u = 0; u < structure.unknowns.size(); ++u) {
      const Unknown& unknown = structure.unknowns[u];
      if (!unknown.is_loose) continue;
      const Placement state = state_of(structure, u, Store::input);
      std::set<std::int64_t> entries;
      for (const Box& face : dirichlet_faces(state.box, free_box(structure.layout, unknown))) {
        const auto [store, box, offset, stride] = state.part(face);
        for (std::int64_t i = 0; i < box.size(); ++i) {
          entries.insert(offset + i % box.count[0] * stride[0] +
                         i / box.count[0] % box.count[1] * stride[1] +
                         i / box.count[0] / box.count[1] * stride[2]);
        }
      }
      if (entries.empty()) continue;
      spectra_.emplace_back(size_, entries.size(),
                            unknown.terms.empty() ? 0 : unknown.terms[0].coefficient);
      for (const std::int64_t entry : entries)
        loose_.push_back({static_cast<std::size_t>(entry), size_++});
    }
  }

  const double* tiles_of(std::span<const double> modes) {
    for (const auto& [in_tiles, size, in_modes, waves] : parts_) {
      if (waves != nullptr) {
        std::fill_n(&tiles_[in_tiles], size, 0.0);
        waves->add_modes(&modes[in_modes], &tiles_[in_tiles]);
      } else {
        std::copy_n(&modes[in_modes], size, &tiles_[in_tiles]);
      }
    }
    return tiles_.data();
  }

  struct LoosePoint {
    std::size_t entry;
    std::size_t mode;
  };
  /// Where an unknown lies among the tiles, and among the modes.
  struct Part {
    std::size_t in_tiles;
    std::size_t size;
    std::size_t in_modes;
    const Waves* waves;  ///< null if they are alike
  };

  /// What the spectrum of an unknown that is coupled to none is made from.
  struct Lone {
    std::size_t unknown;
    AxisEigenvalues eigenvalues;
    Triple count;
  };

  const BoxStructure& structure_;
  Network network_;
  std::size_t size_ = 0;
  std::size_t tiles_size_ = 0;
  std::deque<SharedBasis> bases_;
  std::vector<std::unique_ptr<LineTransform>> paired_;
  std::deque<Waves> waves_;
  std::vector<Part> parts_;
  Array tiles_;
  std::vector<LoosePoint> loose_;
  std::vector<Spectrum> spectra_;
  std::vector<Lone> lone_;  ///< for the first of those
  std::vector<ModeBlocks> blocks_;
  double least_scale_ = infinity;  ///< of any group
  double middle_rate_ = infinity;  ///< the slowest decay of a lone unknown's middle mode
  NewtonSeries series_;
  Combination combination_;
  std::optional<Route> forward_;
  std::optional<Route> backward_;
  Stores stores_;
  bool fuses_ = false;
  std::int64_t calls_ = 0;
  std::int64_t transforms_ = 0;
};

}  // namespace

std::unique_ptr<PhiEngine> make_transform(const Operator& linear, Options& options) {
  if (!linear.structure || linear.structure->layout.dimension == 0) return make_diagonal(linear);
  return std::make_unique<TransformEngine>(linear.comm, *linear.structure,
                                           read_network(options, shares_memory(linear.comm)));
}

}  // namespace tarry::phi
