#include "space/pairs/box_fourier.hpp"

#include <fftw3.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

#include "algebra/simd.hpp"
#include "core/log.hpp"
#include "core/messages.hpp"

namespace tarry {
namespace {

using FourierPlan = std::unique_ptr<std::remove_pointer_t<fftw_plan>, decltype(&fftw_destroy_plan)>;

FourierPlan owned_plan(fftw_plan plan) {
  if (plan == nullptr) throw Error("FFTW could not plan a transform");
  return {plan, &fftw_destroy_plan};
}

fftw_complex* as_complex(Array& values) { return reinterpret_cast<fftw_complex*>(values.data()); }

Shift padded_extent(const Lattice& lattice) {
  Shift extent = lattice.box.points;
  for (int axis = 0; axis < 3; ++axis) {
    if (!lattice.has(axis) || (lattice.wrapped >> axis & 1) != 0) continue;
    for (extent[axis] *= 2;; extent[axis] += 2) {
      std::int64_t rest = extent[axis];
      for (const int prime : {2, 3, 5, 7}) {
        while (rest % prime == 0) rest /= prime;
      }
      if (rest == 1) break;
    }
  }
  return extent;
}

/// sums = a * b, or that is added, for complex numbers that lie in pairs.
TARRY_VECTORISED void multiply_modes(const double* a, const double* b, bool adds,
                                     std::span<double> sums) {
  double* out = sums.data();
  const std::size_t count = sums.size() / 2;
  const auto run = [&](auto before) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      const double real = before(2 * i) + a[2 * i] * b[2 * i] - a[2 * i + 1] * b[2 * i + 1];
      const double imaginary =
          before(2 * i + 1) + a[2 * i] * b[2 * i + 1] + a[2 * i + 1] * b[2 * i];
      out[2 * i] = real;
      out[2 * i + 1] = imaginary;
    }
  };
  if (adds) return run([&](std::size_t i) { return out[i]; });
  run([](std::size_t) { return 0.0; });
}

}  // namespace

struct BoxFourier::Parts {
  /// The portions of a buffer, which follow each other.
  struct Shares {
    std::vector<int> counts;
    std::vector<int> starts{0};

    void add(std::int64_t count) {
      counts.push_back(static_cast<int>(count));
      starts.push_back(starts.back() + counts.back());
    }
    [[nodiscard]] Portions portions() const {
      return {counts, std::span(starts).first(counts.size())};
    }
    [[nodiscard]] std::size_t total() const { return static_cast<std::size_t>(starts.back()); }
  };

  /// The points of a rank.
  struct Block {
    Shift first;
    Shift count;
  };

  Parts(Comm ranks, const Lattice& given)
      : comm(std::move(ranks)), lattice(given), blocks(static_cast<std::size_t>(comm.size())) {
    const Block own{lattice.box.first, lattice.box.count};
    MPI_Allgather(&own, 6, MPI_INT64_T, blocks.data(), 6, MPI_INT64_T, comm.get());
    const int me = comm.rank();
    for (int rank = 0; rank < comm.size(); ++rank) {
      from_block.add(points_in(within_layers(own, rank)));
      to_layers.add(points_in(within_layers(blocks[rank], me)));
      from_layers.add(2 * layers(me) * columns(rank));
      to_columns.add(2 * layers(rank) * columns(me));
    }
    for (Array* each : {&signal, &result}) *each = Array(layers(me) * layer_points);
    for (Array* each : {&modes, &sums}) *each = Array(to_columns.total());
    if (comm.size() > 1) {
      layer_modes = Array(from_layers.total());
      buffer = Array(std::max(to_layers.total(), from_layers.total()));
    }
    plan();
  }

  [[nodiscard]] std::int64_t cut(std::int64_t count, int rank) const {
    return (count * rank + comm.size() - 1) / comm.size();
  }
  [[nodiscard]] std::int64_t layers(int rank) const {
    return cut(extent[last], rank + 1) - cut(extent[last], rank);
  }
  [[nodiscard]] std::int64_t columns(int rank) const {
    return cut(modes_of_a_layer, rank + 1) - cut(modes_of_a_layer, rank);
  }
  static std::int64_t points_in(const Block& block) {
    return block.count[0] * block.count[1] * block.count[2];
  }
  /// The part of `block` in the layers of a rank, counted from the first of those.
  [[nodiscard]] Block within_layers(Block block, int rank) const {
    const std::int64_t from = std::max(block.first[last], cut(extent[last], rank));
    const std::int64_t to =
        std::min(block.first[last] + block.count[last], cut(extent[last], rank + 1));
    block.first[last] = from - cut(extent[last], rank);
    block.count[last] = std::max<std::int64_t>(to - from, 0);
    return block;
  }

  /// Measured plans would differ from run to run, and so would the last digits.
  void plan() {
    const std::int64_t half = extent[0] / 2 + 1;
    if (const std::int64_t count = layers(comm.rank()); count > 0) {
      std::vector<fftw_iodim64> sizes{{extent[0], 1, 1}};
      if (last == 2) sizes.insert(sizes.begin(), {extent[1], extent[0], half});
      fftw_iodim64 many{count, layer_points, modes_of_a_layer};
      fftw_complex* spectrum = as_complex(comm.size() > 1 ? layer_modes : modes);
      within = owned_plan(fftw_plan_guru64_dft_r2c(last, sizes.data(), 1, &many, signal.data(),
                                                   spectrum, FFTW_ESTIMATE | FFTW_PRESERVE_INPUT));
      for (fftw_iodim64& size : sizes) std::swap(size.is, size.os);
      std::swap(many.is, many.os);
      back_within = owned_plan(fftw_plan_guru64_dft_c2r(last, sizes.data(), 1, &many, spectrum,
                                                        result.data(), FFTW_ESTIMATE));
    }
    const std::int64_t count = columns(comm.rank());
    if (count == 0 || extent[last] == 1) return;
    const fftw_iodim64 size{extent[last], count, count};
    const fftw_iodim64 many{count, 1, 1};
    const auto along = [&](int sign) {
      return owned_plan(fftw_plan_guru64_dft(1, &size, 1, &many, as_complex(modes),
                                             as_complex(modes), sign, FFTW_ESTIMATE));
    };
    across = along(FFTW_FORWARD);
    back_across = along(FFTW_BACKWARD);
  }

  /// Calls `visit(place in the layers, length)` for the lines of each rank's points in them.
  template <class Visit>
  void for_each_line(Visit visit) const {
    for (const Block& block : blocks) {
      const auto [first, count] = within_layers(block, comm.rank());
      for (std::int64_t z = first[2]; z < first[2] + count[2]; ++z) {
        for (std::int64_t y = first[1]; y < first[1] + count[1]; ++y)
          visit((z * extent[1] + y) * extent[0] + first[0], count[0]);
      }
    }
  }

  /// The same for each rank's modes in each layer.
  template <class Visit>
  void for_each_stretch(Visit visit) const {
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (std::int64_t layer = 0; layer < layers(comm.rank()); ++layer)
        visit(2 * (layer * modes_of_a_layer + cut(modes_of_a_layer, rank)), 2 * columns(rank));
    }
  }

  static auto unpacker(const double* packed, double* spread) {
    return [=](std::int64_t place, std::int64_t length) mutable {
      std::copy_n(packed, length, spread + place);
      packed += length;
    };
  }
  static auto packer(const double* spread, double* packed) {
    return [=](std::int64_t place, std::int64_t length) mutable {
      packed = std::copy_n(spread + place, length, packed);
    };
  }
  void exchange(const double* from, const Shares& sent, double* to, const Shares& received) const {
    all_to_all(comm, MPI_DOUBLE, from, sent.portions(), to, received.portions());
  }
  void run(const std::optional<FourierPlan>& chosen) const {
    if (chosen) fftw_execute(chosen->get());
  }
  void count_flops() const {
    log_fourier_flops(static_cast<std::size_t>(layer_points), layers(comm.rank()));
    if (across) log_fourier_flops(static_cast<std::size_t>(extent[last]), 2 * columns(comm.rank()));
  }

  /// From `signal` to `modes`.
  void analyse() {
    run(within);
    if (comm.size() > 1) {
      for_each_stretch(packer(layer_modes.data(), buffer.data()));
      exchange(buffer.data(), from_layers, modes.data(), to_columns);
    }
    run(across);
    count_flops();
  }

  /// From `modes` to `result`.
  void synthesise() {
    run(back_across);
    if (comm.size() > 1) {
      exchange(modes.data(), to_columns, buffer.data(), from_layers);
      for_each_stretch(unpacker(buffer.data(), layer_modes.data()));
    }
    run(back_within);
    count_flops();
  }

  /// The shift that a place in the padded box stands for.
  [[nodiscard]] std::optional<std::int64_t> shift_at(int axis, std::int64_t place) const {
    const std::int64_t shift = 2 * place <= extent[axis] ? place : place - extent[axis];
    return std::abs(shift) <= lattice.reach(axis) ? std::optional(shift) : std::nullopt;
  }

  Comm comm;
  Lattice lattice;
  std::vector<Block> blocks;
  Shift extent = padded_extent(lattice);
  int last = lattice.box.dimension == 3 ? 2 : 1;
  std::int64_t layer_points = extent[0] * (last == 2 ? extent[1] : 1);
  std::int64_t modes_of_a_layer = (extent[0] / 2 + 1) * (last == 2 ? extent[1] : 1);
  Shares from_block, to_layers, from_layers, to_columns;
  Array signal;  ///< its padding stays zero
  Array result, layer_modes, buffer, modes, sums;
  std::optional<FourierPlan> within, back_within, across, back_across;
  int terms = 0;
  const Array* pending = nullptr;  ///< the spectrum by which `modes` has yet to be multiplied
};

BoxFourier::BoxFourier(Comm comm, const Lattice& lattice)
    : parts_(std::make_unique<Parts>(std::move(comm), lattice)) {}
BoxFourier::~BoxFourier() = default;

double BoxFourier::padded_points(const Lattice& lattice) {
  double points = 1;
  for (const std::int64_t extent : padded_extent(lattice)) points *= static_cast<double>(extent);
  return points;
}

Array BoxFourier::spectrum(const ShiftFunction& kernel) {
  Parts& own = *parts_;
  const double scale = 1 / padded_points(own.lattice);
  const std::int64_t first_line =
      own.cut(own.extent[own.last], own.comm.rank()) * own.layer_points / own.extent[0];
  std::vector<Shift> shifts;
  std::vector<double*> places;
  std::vector<double> values;
  for (std::int64_t line = 0; line * own.extent[0] < std::ssize(own.signal); ++line) {
    const auto y = own.shift_at(1, (first_line + line) % own.extent[1]);
    const auto z = own.shift_at(2, (first_line + line) / own.extent[1]);
    shifts.clear();
    places.clear();
    for (std::int64_t place = 0; y && z && place < own.extent[0]; ++place) {
      const auto x = own.shift_at(0, place);
      if (!x) continue;
      shifts.push_back({*x, *y, *z});
      places.push_back(own.signal.data() + line * own.extent[0] + place);
    }
    values.resize(shifts.size());
    if (!shifts.empty()) kernel(shifts, values);
    for (std::size_t i = 0; i < values.size(); ++i) *places[i] = scale * values[i];
  }
  own.analyse();
  std::ranges::fill(own.signal, 0.0);
  Array found(own.modes.size());
  std::ranges::copy(own.modes, found.begin());
  return found;
}

void BoxFourier::add(const Array& spectrum, const double* field) {
  Parts& own = *parts_;
  if (own.pending != nullptr)
    multiply_modes(own.pending->data(), own.modes.data(), own.terms++ > 0, own.sums);
  if (own.comm.size() > 1) {
    own.exchange(field, own.from_block, own.buffer.data(), own.to_layers);
    field = own.buffer.data();
  }
  own.for_each_line(Parts::unpacker(field, own.signal.data()));
  own.analyse();
  own.pending = &spectrum;
}

void BoxFourier::take(std::span<double> out) {
  Parts& own = *parts_;
  // A lone term, as most are, needs no array of sums.
  const bool has_sums = std::exchange(own.terms, 0) > 0;
  multiply_modes(std::exchange(own.pending, nullptr)->data(), own.modes.data(), has_sums,
                 has_sums ? own.sums : own.modes);
  if (has_sums) std::ranges::copy(own.sums, own.modes.begin());
  own.synthesise();
  const bool is_shared = own.comm.size() > 1;
  own.for_each_line(Parts::packer(own.result.data(), is_shared ? own.buffer.data() : out.data()));
  if (is_shared) own.exchange(own.buffer.data(), own.to_layers, out.data(), own.from_block);
}

}  // namespace tarry
